"""Import these in a folder's conftest.py."""

import pytest

from tests.inprocess.scene import Scene
from tests.inprocess.stack import running
from tests.services.loading import registered


@pytest.fixture(scope="module")
def module_stack():
    with running() as stack:
        yield stack


@pytest.fixture
def stack(module_stack):
    module_stack.reset()
    return module_stack


@pytest.fixture
def scene(stack):
    return Scene(stack)


@pytest.fixture
def services():
    """Services that a test registers last for that test alone."""
    with registered() as app:
        yield app
