import pytest

from tests.eloqua import world


@pytest.fixture(autouse=True)
def _short_waits(monkeypatch):
    monkeypatch.setattr("elqrelay.eloqua.connection.FIRST_BACKOFF", 0.001)
    monkeypatch.setattr("elqrelay.eloqua.bulk.FIRST_POLL", 0.005)


@pytest.fixture(scope="module")
def eloqua():
    with world.simulator() as simulator:
        yield simulator


@pytest.fixture
def site(eloqua):
    return world.new_site(eloqua)


@pytest.fixture
def client(site):
    return world.client_of(site)


@pytest.fixture
def script():
    script = world.Script()
    with script.server:
        yield script
