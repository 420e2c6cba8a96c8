"""One local stack serves every test here. A test that redeploys makes a stack of its own by it."""

import pytest

from elqrelay_tools.local.stack import LocalStack
from tests.harness import new_customer


@pytest.fixture(scope="package")
def local():
    with LocalStack(client_id="66666666-6666-4666-8666-666666666666") as running:
        yield running


@pytest.fixture
def customer(local):
    return new_customer(local)
