"""What a test takes to run on the in-process stack. One stack serves each file."""

import pytest

from tests.support.inprocess.scene import Scene
from tests.support.inprocess.stack import running
from tests.support.loading import registered
from tests.support.loop import Loop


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
def loop(stack, tmp_path):
    return Loop(stack, tmp_path)


@pytest.fixture
def services():
    """Services that a test registers last for that test alone."""
    with registered() as app:
        yield app
