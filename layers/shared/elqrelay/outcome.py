"""How a record ends."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum


class Outcome(StrEnum):
    DONE = "done"
    SUPPRESSED = "suppressed"
    REJECTED = "rejected"
    UNKNOWN = "unknown"
    MISCONFIGURED = "misconfigured"
    FORBIDDEN = "forbidden"


MAY_HAVE_GONE = (Outcome.DONE, Outcome.UNKNOWN)


@dataclass(frozen=True)
class Result:
    """What became of one record. With no `outcome`, it is still to be tried.

    `value` is what the service gave: a decision's answer, a content block, or fields to write.
    No retry reopens one that is `final`.
    """

    outcome: Outcome | None
    reason: str = ""
    value: bool | str | Mapping[str, str] | None = None
    crashed: bool = field(default=False, repr=False)
    final: bool = field(default=False, repr=False)


# A record with no outcome is in one of four states.
NOT_TRIED = Result(None)
REOPENED = Result(None)  # the journal tells it from NOT_TRIED by the outcome that it replaces


def deferred(reason: str) -> Result:
    """It is tried again after a wait, which grows each time."""
    return Result(None, reason)


def crashed(reason: str) -> Result:
    """As if deferred, but a few of these reject it."""
    return Result(None, reason, crashed=True)
