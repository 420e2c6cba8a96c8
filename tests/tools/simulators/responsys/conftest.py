import pytest

from elqrelay_tools.simulators.responsys import ResponsysSimulator
from tests.tools.simulators.responsys.test_rest import Rest


@pytest.fixture
def sim():
    with ResponsysSimulator() as sim:
        yield sim


@pytest.fixture
def rest(sim):
    return Rest(sim)
