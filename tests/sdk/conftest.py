import pytest

from tests.services.loading import registered


@pytest.fixture(autouse=True)
def _own_services():
    with registered():
        yield
