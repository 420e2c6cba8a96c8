"""Pages: the records of one notification, and how far they have come."""

import time
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, field
from enum import StrEnum
from typing import Any

from boto3.dynamodb.conditions import Attr

from elqrelay.store.bucket import Bucket
from elqrelay.store.formats import pack, unpack
from elqrelay.store.table import EXISTS, NEW, Item, Key, Table

Values = dict[str, str]


class State(StrEnum):
    RECEIVED = "received"
    WORKING = "working"
    REPORTING = "reporting"
    HELD = "held"  # a feeder's page, until its campaign is active
    FINISHED = "finished"
    UNREPORTED = "unreported"  # Eloqua would not take some of the outcomes
    ABANDONED = "abandoned"  # the step was deleted, so there is nobody to tell


CLOSED = (State.FINISHED, State.UNREPORTED, State.ABANDONED)


@dataclass(frozen=True)
class PageId:
    install: str
    instance: str
    execution: str
    page: str

    @property
    def path(self) -> str:
        return f"{execution_path(self.instance, self.execution)}{self.page}"


def execution_path(instance: str, execution: str) -> str:
    return f"{instance}#{execution.zfill(20)}#"  # padded, so that executions sort by age


@dataclass(kw_only=True)
class Page(Item):
    install: str
    instance: str
    execution: str
    page: str
    body: str = ""  # the name of the notification's body in the bucket
    asset: str = ""
    asset_type: str = ""
    received: int = 0
    state: str = State.RECEIVED
    size: int = 0
    run: int = 1
    syncs: list[dict[str, Any]] | None = None
    reported_through: int = 0  # Eloqua has been told what the journal says before this entry
    unreported: bytes | None = None
    blanket: str = ""  # the outcome of all the records, when they could not be fetched
    problem: str = ""
    counts: dict[str, int] = field(default_factory=dict)
    reasons: list[list[Any]] = field(default_factory=list)
    listing: str | None = "pages"
    due: int = 0

    @property
    def id(self) -> PageId:
        return PageId(self.install, self.instance, self.execution, self.page)

    @property
    def is_retry(self) -> bool:
        """For a page with records still to do: only a retry reopens those that were reported."""
        return self.reported_through > 0

    @property
    def key(self) -> Key:
        return self.install, f"page#{self.id.path}"


class Pages:
    def __init__(self, table: Table, bucket: Bucket, retention: int) -> None:
        self._table = table
        self._bucket = bucket
        self._retention = retention

    def get(self, page: PageId) -> Page | None:
        return self._table.get(Page, (page.install, f"page#{page.path}"))

    def of(
        self, install: str, instance: str = "", execution: str = "", *, limit: int | None = None
    ) -> Iterator[Page]:
        """An install's, an instance's or an execution's pages, later executions first."""
        path = execution_path(instance, execution) if execution else instance and f"{instance}#"
        return self._table.query(Page, (install, f"page#{path}"), limit=limit, backwards=True)

    def open(self, *, due_by: float = 1e12) -> Iterator[Page]:
        listed = self._table.listed(Page, "pages", due_by=due_by)
        return (page for page in listed if page.state not in CLOSED)

    def create(self, page: Page) -> Page:
        """Store a new page, or find the one that came first."""
        page.expires = int(time.time()) + self._retention
        return page if self._table.put(page, NEW) else self.get(page.id) or page

    def update(self, page: Page, **changes: object) -> None:
        self._table.update(page, EXISTS, **changes)

    def note_problem(self, page: PageId, problem: str) -> None:
        """Say why a page that is still being worked on has to wait."""
        working = Attr("state").eq(State.WORKING)
        self._table.update(Page(**asdict(page)), working, problem=problem[:500])

    def close(self, page: Page, state: State, **changes: object) -> None:
        self.update(page, state=state, listing=None, syncs=None, **changes)

    def next_run(self, page: Page, **changes: object) -> bool:
        """Move on to a new state machine run. Of several callers, one succeeds."""
        current = Attr("run").eq(page.run) & Attr("state").eq(page.state)
        return self._table.update(page, current, run=page.run + 1, listing="pages", **changes)

    def save_records(self, page: PageId, records: list[Values]) -> None:
        self._bucket.put(page.install, f"records/{page.path}", pack(records))

    def records(self, page: Page) -> list[Values]:
        if not page.size:
            return []
        return list(unpack(self._bucket.get(page.install, f"records/{page.id.path}")))


def unreported(page: Page) -> dict[int, str]:
    """The positions whose outcome Eloqua would not take, with its reason for each."""
    return dict(unpack(page.unreported)) if page.unreported else {}


def pack_unreported(reasons: Mapping[int, str]) -> bytes | None:
    return pack([[at, reason[:200]] for at, reason in reasons.items()]) if reasons else None
