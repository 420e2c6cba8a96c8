"""Feeders and listeners run straight off a queue, so their failures are their messages'."""

from collections.abc import Iterator
from contextlib import contextmanager

from elqrelay.bodies import Malformed
from elqrelay.consuming import DELIVERIES
from elqrelay.errors import Refused
from elqrelay.sdk.running import reason_for
from elqrelay.sdk.service import Service
from elqrelay.sdk.verdicts import Misconfigured, Reject
from elqrelay.telemetry import log_failure


@contextmanager
def attempt(service: Service, number: int) -> Iterator[None]:
    """A failure is left for SQS to redeliver, or else dead-lettered with its reason."""
    try:
        yield
    except (Reject, Misconfigured, Refused) as error:
        raise Malformed(f"{service.name}: {reason_for(error)}") from None
    except Exception as error:
        if service.repeatable and number < DELIVERIES:
            raise
        log_failure("The service raised an exception", error)
        raise Malformed(f"{service.name}: {reason_for(error)}") from None
