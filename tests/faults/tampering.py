"""A Responsys of a test's own, whose answers can be changed on their way out."""

from elqrelay_tools.simulators.responsys import ResponsysSimulator
from tests.faults.rig import TIME_SCALE


class OwnResponsys(ResponsysSimulator):
    def __init__(self):
        self.tamper = lambda response: None
        super().__init__(time_scale=TIME_SCALE)

    def _finish(self, response):
        self.tamper(response)
        return super()._finish(response)
