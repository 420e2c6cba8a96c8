"""Feeders and listeners run straight off a queue, so their failures are their messages'."""

from collections.abc import Iterator
from contextlib import contextmanager

from pydantic import BaseModel

from elqrelay.bodies import Malformed
from elqrelay.consuming import DELIVERIES
from elqrelay.errors import Refused
from elqrelay.sdk.running import reason_for
from elqrelay.sdk.secrets import scrub_error
from elqrelay.sdk.service import Service
from elqrelay.sdk.verdicts import Misconfigured, Reject
from elqrelay.telemetry import log_failure


@contextmanager
def attempt(service: Service, number: int, settings: BaseModel | None = None) -> Iterator[None]:
    """A failure is left for SQS to redeliver, or else dead-lettered with its reason."""
    try:
        yield
    except Exception as error:
        scrub_error(error, settings)
        if not isinstance(error, Reject | Misconfigured | Refused):
            if service.repeatable and number < DELIVERIES:
                raise
            log_failure("The service raised an exception", error)
        raise Malformed(f"{service.name}: {reason_for(error, settings)}") from None
