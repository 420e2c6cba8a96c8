"""A simulated site that the `eloqua` commands log in to. Import both fixtures."""

import pytest

from tests.eloqua import world
from tests.eloqua.world import APP_ID


@pytest.fixture(scope="module")
def eloqua():
    with world.simulator() as simulator:
        yield simulator


@pytest.fixture(autouse=True)
def site(eloqua, monkeypatch, tmp_path):
    site = world.new_site(eloqua)
    site.add_field(site.contacts, "C_Joined", "Joined", "date")
    site.add_field(site.contacts, "C_Score", "Score", "number")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("elqrelay.eloqua.connection.FIRST_BACKOFF", 0.001)
    monkeypatch.setattr("elqrelay.eloqua.bulk.FIRST_POLL", 0.005)
    monkeypatch.delenv("ELOQUA_ACCESS_TOKEN", raising=False)
    monkeypatch.setenv("ELQRELAY_TRUSTED_HOSTS", "127.0.0.1")
    environment = {"LOGIN_URL": eloqua.url, "SITE": site.name, "USER": site.user}
    for name, value in (environment | {"PASSWORD": site.password, "APP_ID": APP_ID}).items():
        monkeypatch.setenv(f"ELOQUA_{name}", value)
    return site
