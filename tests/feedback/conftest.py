import pytest

from tests.feedback.loop import Loop
from tests.inprocess.fixtures import module_stack, services, stack  # noqa: F401


@pytest.fixture
def loop(stack, tmp_path):
    return Loop(stack, tmp_path)
