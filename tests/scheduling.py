"""How `make test` shares the tests between its workers."""

from xdist.scheduler import LoadScopeScheduling

# Each of these starts a local stack, so it stays on one worker. The longest goes first.
STACK_PACKAGES = [
    "tests/faults",
    "tests/stack",
    "tests/services/stack",
    "tests/pages",
    "tests/deploy",
]


def _scope(nodeid):
    file = nodeid.partition("::")[0]
    return next((each for each in STACK_PACKAGES if file.startswith(f"{each}/")), file)


class ByPackage(LoadScopeScheduling):
    def _split_scope(self, nodeid):
        return _scope(nodeid)


def pytest_collection_modifyitems(items):
    ranks = {package: rank for rank, package in enumerate(STACK_PACKAGES)}
    items.sort(key=lambda item: ranks.get(_scope(item.nodeid), len(ranks)))


def pytest_xdist_make_scheduler(config, log):
    config.option.loadscopereorder = False  # which would order them by their count of tests
    return ByPackage(config, log)
