"""One stack, with the examples and the probes on it.

Each module starts all its work in one fixture, since a run is mostly waiting.
"""

from pathlib import Path

import pytest

from elqrelay_tools.local.stack import LocalStack
from tests.services.loading import EXAMPLES, registered


@pytest.fixture(scope="package")
def local():
    paths = [*EXAMPLES, Path(__file__).with_name("probes.py")]
    with registered(paths), LocalStack(additions={"elqrelay_services": paths}) as running:
        yield running
