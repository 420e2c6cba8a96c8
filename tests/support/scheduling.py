"""The order of the tests, and how they are shared between workers."""

import re

import pytest
from xdist.scheduler import LoadScopeScheduling

from tests.support.local_stacks import STACKS, shared_stack


def _rank(item):
    """The longest go first: each shared stack, then the files that start their own."""
    if (name := shared_stack(item)) in STACKS:
        return list(STACKS).index(name)
    return len(STACKS) + (item.get_closest_marker("local_stack") is None)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    items.sort(key=_rank)
    for item in items:
        if name := shared_stack(item):
            # The scheduler sees only ids, and `--dist loadgroup` adds @name to this one's.
            item.add_marker(pytest.mark.xdist_group(name))


class ByStackOrFile(LoadScopeScheduling):
    def _split_scope(self, nodeid):
        if stack := re.search(r"@(\w+)$", nodeid):
            return stack[1]
        if nodeid.startswith("tests/sequences/"):  # each seed takes a while
            return nodeid
        return nodeid.partition("::")[0]


def pytest_xdist_make_scheduler(config, log):
    config.option.loadscopereorder = False  # which would order them by their count of tests
    return ByStackOrFile(config, log)
