"""What the template tells every function about its stack."""

import math
from collections.abc import Mapping
from dataclasses import MISSING, dataclass, fields
from typing import Self

HOUR = 3600
DAY = 86_400


@dataclass(frozen=True)
class Environment:
    """Each field is read from the environment variable of the same name in capitals."""

    table: str
    bucket: str
    key: str
    secret: str
    event_bus: str
    state_machine: str
    intake_queue: str
    responsys_queue: str
    service_queue: str
    firehose_queue: str
    feed_queue: str
    eloqua_login_url: str
    retention_days: int
    time_scale: float
    worker_timeout: int
    ledger_key: str = ""
    feedback_queue: str = ""
    client_id: str = ""
    public_url: str = ""
    elqrelay_trusted_hosts: str = ""
    render_function: str = ""
    feedback_function: str = ""
    source_queue: str = ""  # the one that the function reads
    dead_letter_queue: str = ""

    @classmethod
    def parse(cls, variables: Mapping[str, str]) -> Self:
        values = {}
        for each in fields(cls):
            if (name := each.name.upper()) in variables:
                assert callable(each.type)
                values[each.name] = each.type(variables[name])
            elif each.default is MISSING:
                raise LookupError(f"The environment variable {name} is not set")
        return cls(**values)

    @property
    def retention(self) -> int:
        return self.retention_days * DAY

    def scaled(self, seconds: float) -> float:
        return seconds * self.time_scale

    def delay(self, seconds: float) -> int:
        """A wait as SQS and Step Functions take it: in whole seconds."""
        return math.ceil(self.scaled(seconds))
