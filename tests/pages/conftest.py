"""One local stack serves every test here, with a few services added for the purpose."""

from pathlib import Path
from runpy import run_path

import pytest

from elqrelay_services import app
from elqrelay_tools.local.stack import LocalStack
from tests.chromium import browser, page  # noqa: F401
from tests.harness import new_customer

SERVICES = Path(__file__).with_name("trial_services.py")


@pytest.fixture(scope="package")
def local():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(app, "_services", {service.name: service for service in app})
        run_path(SERVICES)
        with LocalStack(additions={"elqrelay_services": [SERVICES]}) as running:
            yield running


@pytest.fixture
def customer(local):
    return new_customer(local)
