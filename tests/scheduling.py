"""How `make test` shares the tests between its workers."""

import pytest
from xdist.scheduler import LoadScopeScheduling

# Each of these starts a local stack, so it stays on one worker. The longest goes first.
STACK_PACKAGES = ("faults", "stack", "services", "pages", "deploy")


def _rank(nodeid):
    folders = nodeid.split("/")[:-1]
    found = (rank for rank, name in enumerate(STACK_PACKAGES) if name in folders)
    return next(found, len(STACK_PACKAGES))


class ByPackage(LoadScopeScheduling):
    def _split_scope(self, nodeid):
        rank = _rank(nodeid)
        return STACK_PACKAGES[rank] if rank < len(STACK_PACKAGES) else nodeid.partition("::")[0]


@pytest.hookimpl(trylast=True)  # after pytest has grouped the tests by their fixtures
def pytest_collection_modifyitems(items):
    items.sort(key=lambda item: _rank(item.nodeid))


def pytest_xdist_make_scheduler(config, log):
    config.option.loadscopereorder = False  # which would order them by their count of tests
    return ByPackage(config, log)
