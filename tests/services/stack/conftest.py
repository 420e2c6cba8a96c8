"""One stack, with the examples and the probes on it.

Each module starts all its work in one fixture, since a run is mostly waiting.
"""

from pathlib import Path

import pytest

from elqrelay_tools.local.stack import LocalStack
from tests.harness import PATIENCE, new_customer
from tests.services.loading import EXAMPLES, registered


@pytest.fixture(scope="package")
def local():
    paths = [*EXAMPLES, Path(__file__).with_name("probes.py")]
    with registered(paths), LocalStack(additions={"elqrelay_services": paths}) as running:
        _warm(running)
        yield running


def _warm(local):
    """While a function's first worker starts, each further call would start one of its own."""
    customer = new_customer(local)
    customer.add_step("tidy-name").run(customer.add_people(1)).wait(PATIENCE)
