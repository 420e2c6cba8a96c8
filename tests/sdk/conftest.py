import pytest

from tests.support.loading import registered


@pytest.fixture(autouse=True)
def _own_services():
    with registered():
        yield
