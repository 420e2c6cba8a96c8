"""The tests here spend most of their time waiting, so they run side by side on one stack.

The first to be called starts every selected test, each on a thread; each then reports its own
result. So a test may take `rig` and its parameters, and no other fixture. One that takes
`quiet_rig` runs in the usual way, once all the others are over.
"""

from concurrent.futures import ThreadPoolExecutor, wait
from pathlib import Path

import pytest

pytest.register_assert_rewrite("tests.faults.rig", "tests.faults.points")

HERE = Path(__file__).parent
AT_ONCE = 20

_RESULTS = pytest.StashKey[dict]()


@pytest.fixture(scope="package")
def rig(request):
    from tests.faults.rig import running

    tests = [item for item in request.session.items if _is_concurrent(item)]
    with running() as rig:
        # The first run starts a process for each function, which a crowd would do many times over.
        rig.campaign().assert_all_mailed_once()
        waiting = sum(hasattr(item.function, "mostly_waits") for item in tests)
        busy, idle = ThreadPoolExecutor(AT_ONCE), ThreadPoolExecutor(waiting + 1)
        request.session.stash[_RESULTS] = {
            item: (idle if hasattr(item.function, "mostly_waits") else busy).submit(
                item.function, rig, **(item.callspec.params if hasattr(item, "callspec") else {})
            )
            for item in tests
        }
        yield rig
        for pool in (busy, idle):
            pool.shutdown(wait=False, cancel_futures=True)


@pytest.fixture(scope="package")
def quiet_rig(rig, request):
    wait(request.session.stash[_RESULTS].values())
    return rig


def pytest_collection_modifyitems(config, items):
    """Any one of these tests may have to wait for all the others."""
    for item in items:
        if item.path.parent == HERE and config.pluginmanager.hasplugin("timeout"):
            item.add_marker(pytest.mark.timeout(1100))


def pytest_pyfunc_call(pyfuncitem):
    if not _is_concurrent(pyfuncitem):
        return None
    pyfuncitem.session.stash[_RESULTS][pyfuncitem].result()
    return True


def _is_concurrent(item):
    fixtures = item.fixturenames if item.path.parent == HERE else ()
    return "rig" in fixtures and "quiet_rig" not in fixtures
