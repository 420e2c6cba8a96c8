"""The local stacks that tests share. A file names its stack, and takes the fixture `local`:

    pytestmark = pytest.mark.local_stack("plain")

The files that name one stack run together, and it lasts from the first to the last.
"""

from contextlib import ExitStack, contextmanager
from functools import cache, partial
from pathlib import Path
from runpy import run_path
from unittest import mock

import pytest

from elqrelay_services import app
from elqrelay_tools.local.stack import LocalStack
from tests.support.harness import PATIENCE, new_customer
from tests.support.loading import EXAMPLES, registered

PROBES = Path(__file__).with_name("probes.py")
TRIAL_SERVICES = Path(__file__).with_name("trial_services.py")


@contextmanager
def _with_probes():
    """A run is mostly waiting, so each file on this stack starts all its work in one fixture."""
    paths = [*EXAMPLES, PROBES]
    with registered(paths), LocalStack(additions={"elqrelay_services": paths}) as running:
        # While a function's first worker starts, each further call would start one of its own.
        customer = new_customer(running)
        customer.add_step("tidy-name").run(customer.add_people(1)).wait(PATIENCE)
        yield running


@contextmanager
def _with_trial_services():
    with mock.patch.dict(app._services):
        run_path(TRIAL_SERVICES)
        with LocalStack(additions={"elqrelay_services": [TRIAL_SERVICES]}) as running:
            yield running


# In the order that they start: the one with the most to do is first.
STACKS = {
    "plain": LocalStack,
    "probes": _with_probes,
    "pages": _with_trial_services,
    # For what looks at a whole stack, as `doctor` does. A test that redeploys makes one beside it.
    "operated": partial(LocalStack, client_id="66666666-6666-4666-8666-666666666666"),
}

_running = ExitStack()


def shared_stack(node):
    """The name that a test's file gives, if it gives one."""
    marker = node and node.get_closest_marker("local_stack")
    return marker.args[0] if marker and marker.args else None


@cache
def _start(name):
    return _running.enter_context(STACKS[name]())


@pytest.fixture(scope="module")
def local(request):
    name = shared_stack(request.node)
    if name not in STACKS:
        pytest.fail(f"Mark this file with `local_stack` and one of: {', '.join(STACKS)}")
    return _start(name)


@pytest.fixture
def customer(local):
    return new_customer(local)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_teardown(item, nextitem):
    """A stack has this process's AWS settings, so it must end before any other test begins."""
    try:
        return (yield)
    finally:
        if shared_stack(nextitem) != shared_stack(item):
            _start.cache_clear()
            _running.close()
