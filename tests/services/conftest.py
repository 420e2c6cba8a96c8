import pytest

from elqrelay.hosts import TrustedHosts
from elqrelay.http import Http
from elqrelay.responsys import Account, Responsys
from elqrelay_tools.simulators.responsys import ResponsysSimulator


@pytest.fixture(scope="package")
def simulator():
    with ResponsysSimulator(time_scale=0.005) as simulator:
        yield simulator


@pytest.fixture
def account(simulator):
    return simulator.add_account(f"api{len(simulator.accounts)}", "secret")


@pytest.fixture
def responsys(simulator, account):
    http = Http(TrustedHosts.parse("127.0.0.1"))
    return Responsys(Account(simulator.url, account.user, account.password), http=http)
