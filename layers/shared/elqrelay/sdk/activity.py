"""What has happened on an asset, for menus to show."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime

from elqrelay.outcome import Outcome
from elqrelay.sdk.records import AssetEvent


@dataclass(frozen=True)
class Execution:
    """`reasons` holds an (outcome, reason, count) for each of the commonest causes.

    `answers` divides a decision's records that are done into "yes" and "no".
    """

    install: str
    instance: str
    execution: str
    service: str
    received: datetime
    state: str
    records: int
    outcomes: Mapping[Outcome, int]
    reasons: Sequence[tuple[Outcome, str, int]]
    problem: str
    retried: datetime | None = None
    answers: Mapping[str, int] = field(default_factory=dict)


@dataclass(frozen=True)
class Figures:
    """A Responsys campaign's totals over the 30 days before `fetched`."""

    campaign: str
    fetched: datetime
    totals: Mapping[str, int]


@dataclass(frozen=True)
class Funnel:
    """How many of one step's messages have had each type of event, such as "OPEN"."""

    instance: str
    service: str
    campaign: str
    totals: Mapping[str, int]


@dataclass(frozen=True)
class Activity:
    """Executions and changes are listed latest first."""

    executions: Sequence[Execution] = ()
    changes: Sequence[AssetEvent] = ()
    figures: Sequence[Figures] = ()
    funnels: Sequence[Funnel] = ()
