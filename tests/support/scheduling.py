"""How the tests are shared between two workers."""

from xdist.scheduler import LoadScopeScheduling

# Each of these starts a local stack, so it stays on one worker. The longest goes first.
STACK_PACKAGES = [
    "tests/stack",
    "tests/services/stack",
    "tests/pages",
    "tests/deploy",
    "tests/upgrade",
]


def _scope(nodeid):
    file = nodeid.partition("::")[0]
    alone = nodeid if file.endswith("test_sequences.py") else file  # each seed takes a while
    return next((each for each in STACK_PACKAGES if file.startswith(f"{each}/")), alone)


class ByPackage(LoadScopeScheduling):
    def _split_scope(self, nodeid):
        return _scope(nodeid)


def pytest_collection_modifyitems(items):
    ranks = {package: rank for rank, package in enumerate(STACK_PACKAGES)}
    items.sort(key=lambda item: ranks.get(_scope(item.nodeid), len(ranks)))


def pytest_xdist_make_scheduler(config, log):
    config.option.loadscopereorder = False  # which would order them by their count of tests
    return ByPackage(config, log)
