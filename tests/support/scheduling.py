"""The order of the tests, and which of them `--dist loadgroup` keeps on one worker."""

import pytest

from tests.support.local_stacks import STACKS, shared_stack


def _rank(item):
    """The longest go first: each shared stack, then the files that start their own."""
    if (name := shared_stack(item)) in STACKS:
        return list(STACKS).index(name)
    return len(STACKS) + (item.get_closest_marker("local_stack") is None)


def pytest_collection_modifyitems(items):
    items.sort(key=_rank)
    for item in items:
        file = item.nodeid.partition("::")[0]
        if not file.startswith("tests/sequences/"):  # where each seed takes a while
            item.add_marker(pytest.mark.xdist_group(shared_stack(item) or file))
