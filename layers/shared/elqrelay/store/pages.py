"""Pages: the records of one notification, and how far they have come."""

import time
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any

from elqrelay.store.bucket import Bucket
from elqrelay.store.formats import pack, unpack
from elqrelay.store.table import EXISTS, NEW, Item, Key, Table

Values = dict[str, str]
# The app's own keys in a record. No field of Eloqua's can have such a name.
TO = "~to"  # the address or number that it seemed to be for when it came
ERASED = "~erased"  # its values are gone, but for its id

OPEN = "open"
OPEN_IN_FIRST_RELEASE = "pages"
LATE_AFTER = 3600
INLINE_BYTES = 2_000  # past this, a put to S3 costs less than the page's later writes


class State(StrEnum):
    RECEIVED = "received"
    EXPORTING = "exporting"  # the notification came without its records
    WORKING = "working"
    REPORTING = "reporting"
    HELD = "held"  # a feeder's page until its campaign is active, or a load's until it is passed on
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
    syncs: list[dict[str, Any]] | None = None
    reported_through: int = 0  # Eloqua has been told what the journal says before this entry
    unreported: bytes | None = None
    blanket: str = ""  # the outcome of all the records, when they could not be fetched
    problem: str = ""
    counts: dict[str, int] = field(default_factory=dict)
    reasons: list[list[Any]] = field(default_factory=list)
    listing: str | None = None
    due: int = 0  # from when it is late
    sends: bool = True  # which of the two workers' queues wakes its lane
    records: bytes | None = None  # if they are few; otherwise they are in the bucket
    reports_through: int = 0  # what `reported_through` will be after the report under way
    imported: bool = False  # that report has written an action's values, and statuses follow
    refused_values: bytes | None = None
    retell: bytes | None = None  # positions that are to be reported again
    rereading: bool = False  # it has a lane apart, since Eloqua must be asked about it again
    service: str = ""  # the one that Eloqua called
    first_received: int = 0  # a retry moves `received`, from which the maximum age counts
    held: str = ""  # the brake that it waits on, which `problem` describes
    held_until: int = 0  # when the brake ends, or its records do
    held_under: str = ""  # a digest of the step's and the install's terms at the time
    held_window: str = ""  # the send window at the time, as JSON
    age: float = 0  # the seconds that counted towards its maximum age until `aged_at`
    aged_at: int = 0
    settled_in: bytes | None = None  # for each position, the batch that gave it its outcome
    maybe_sent: list[int] | None = None  # positions that were unknown when they were retried
    erased: list[int] | None = None  # positions
    asked_under: str = ""  # a digest of what a decision's records were last looked up for
    asked_to: int = 0  # the position that those lookups have reached
    awaits: list[Any] | None = None  # a type of event, until when, and the feed's revision then
    answers: dict[str, int] | None = None  # how many a decision sent down "yes" and "no"
    feeds: bool | None = None  # its records are a feeder's rows

    @property
    def id(self) -> PageId:
        return PageId(self.install, self.instance, self.execution, self.page)

    @property
    def arrived(self) -> int:
        return self.first_received or self.received

    @property
    def is_retry(self) -> bool:
        """For a page with records still to do: only a retry reopens those that were reported."""
        return self.reported_through > 0

    @property
    def key(self) -> Key:
        return self.install, f"page#{self.id.path}"


def closed(state: State) -> dict[str, object]:
    """The changes that close a page."""
    return {"state": state, "listing": None, "syncs": None, "imported": False, "retell": None}


class Pages:
    def __init__(self, table: Table, bucket: Bucket, retention: int, time_scale: float) -> None:
        self._table = table
        self._bucket = bucket
        self._retention = retention
        self._late_after = LATE_AFTER * time_scale

    def get(self, page: PageId) -> Page | None:
        return self._table.get(Page, (page.install, f"page#{page.path}"))

    def get_all(self, ids: Iterable[PageId]) -> dict[PageId, Page]:
        """Those that exist and can be read."""
        found = self._table.get_all(Page, {(each.install, f"page#{each.path}") for each in ids})
        return {page.id: page for page in found.values() if isinstance(page, Page)}

    def of(
        self, install: str, instance: str = "", execution: str = "", *, limit: int | None = None
    ) -> Iterator[Page]:
        """An install's, an instance's or an execution's pages, later executions first."""
        path = execution_path(instance, execution) if execution else instance and f"{instance}#"
        return self._table.query(Page, (install, f"page#{path}"), limit=limit, backwards=True)

    def late(self) -> Iterator[Page]:
        """The pages of all installs that have been open for over an hour, the oldest first."""
        return self._listed(OPEN, time.time())

    def left_by_first_release(self) -> Iterator[Page]:
        return self._listed(OPEN_IN_FIRST_RELEASE, 1e12)

    def opened(self) -> dict[str, object]:
        """The changes that start the clock of a page that was closed or held."""
        return {"listing": OPEN, "due": int(time.time() + self._late_after)}

    def released(self) -> dict[str, object]:
        """The changes for a held page that goes back to its lane."""
        return self.opened() | {"held": "", "held_window": "", "problem": ""}

    def create(self, page: Page) -> Page:
        """Store a new page, or find the one that came first."""
        vars(page).update(self.opened(), expires=int(time.time()) + self._retention)
        return page if self._table.put(page, NEW) else self.get(page.id) or page

    def update(self, page: Page, **changes: object) -> None:
        self._table.update(page, EXISTS, **changes)

    def keep_records(self, page: Page, records: list[Values]) -> dict[str, object]:
        """Returns the changes that give the page these records."""
        packed = pack(records)
        if len(packed) <= INLINE_BYTES:
            return {"size": len(records), "records": packed}
        self._bucket.put(page.install, f"records/{page.id.path}", packed)
        return {"size": len(records)}

    def replace_records(self, page: Page, records: list[Values]) -> None:
        if page.records:
            self.update(page, records=pack(records))
        else:
            self._bucket.put(page.install, f"records/{page.id.path}", pack(records))

    def records(self, page: Page) -> list[Values]:
        if not page.size:
            return []
        packed = page.records or self._bucket.get(page.install, f"records/{page.id.path}")
        return list(unpack(packed))

    def _listed(self, listing: str, due_by: float) -> Iterator[Page]:
        found = self._table.listed(Page, listing, due_by=due_by)
        return (page for page in found if page.listing == listing)  # the index lags
