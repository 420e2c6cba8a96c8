"""One local stack serves every test here. Each test has a customer of its own on it."""

import pytest

from elqrelay_tools.local.stack import LocalStack
from tests.harness import new_customer


@pytest.fixture(scope="package")
def local():
    with LocalStack() as running:
        yield running


@pytest.fixture
def customer(local):
    return new_customer(local)
