"""One Bulk sync, taken a step further each time it is asked, with its progress kept on the page."""

import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, field

from elqrelay.eloqua import CONTACTS, Eloqua, Entity, custom_object
from elqrelay.errors import Forbidden, NotFound, Refused, Unavailable, VendorError
from elqrelay.pipeline import waits
from elqrelay.pipeline.connections import Connections
from elqrelay.store import Store
from elqrelay.store.formats import build
from elqrelay.store.instances import Instance
from elqrelay.store.pages import Page

HOURLY_LIMITS = {"syncActions": 4_000, "imports": 2_000, "exports": 2_000}
PACING_WINDOW = 300  # any hour touches at most 13 of these
FIRST_POLL = 2


@dataclass
class Job:
    definition: str = ""
    sync: str = ""
    started: float = 0
    setbacks: int = 0
    failures: int = 0
    offset: int = 0  # the rows of an export that have been read
    done: bool = False


@dataclass(frozen=True)
class Task:
    """What a job is to do: `define` makes a definition of this `kind`, and `rows` go into it."""

    kind: str
    define: Callable[[Eloqua], str]
    rows: Sequence[Mapping[str, str]] = field(default=(), repr=False)


class Failed(Refused):
    """The sync ended in error, or Eloqua has forgotten it."""


def entity(instance: Instance) -> Entity:
    return custom_object(instance.custom_object) if instance.custom_object else CONTACTS


def definition_name(page: Page, purpose: str) -> str:
    return f"elqrelay {purpose} {page.execution[:20]} {page.page[:16]}"


def take_allowance(store: Store, install: str, kind: str) -> None:
    limit = HOURLY_LIMITS[kind] // 13
    if not store.allowances.take(install, kind, limit=limit, window=PACING_WINDOW):
        wait = store.allowances.until_next(PACING_WINDOW)
        raise Unavailable("Waiting, to stay within Eloqua's hourly limit", retry_after=wait)


class Syncs:
    """A page's jobs. They are saved whenever Eloqua has something new of ours."""

    def __init__(self, store: Store, page: Page, connections: Connections) -> None:
        self.jobs = [build(Job, each) for each in page.syncs or ()]
        self._store = store
        self._page = page
        self._connections = connections

    def save(self, **changes: object) -> None:
        self._store.pages.update(self._page, syncs=[asdict(job) for job in self.jobs], **changes)

    def start(self, job: Job, task: Task) -> None:
        eloqua = self._connections.eloqua
        # A definition with no sync on record may hold half an upload, or be syncing after all.
        self.discard(job)
        take_allowance(self._store, self._page.install, task.kind)
        job.definition = task.define(eloqua)
        self.save()
        if task.rows:
            eloqua.bulk.upload(job.definition, task.rows)
        job.sync, job.started = eloqua.bulk.start_sync(job.definition), time.time()
        self.save(problem="")

    def status(self, job: Job) -> str | None:
        """How the sync ended, or None while it runs."""
        try:
            sync = self._connections.eloqua.bulk.sync(job.sync)
        except NotFound:
            raise Failed("Eloqua no longer knows the sync") from None
        return ("error" if sync.failed else sync.status) if sync.finished else None

    def discard(self, job: Job) -> None:
        if job.definition:
            with suppress(Refused):  # it deletes itself in time
                self._connections.eloqua.bulk.delete(job.definition)
        job.definition = job.sync = ""

    def poll_wait(self, job: Job) -> float:
        running_for = (time.time() - job.started) / self._store.env.time_scale
        return min(waits.LONGEST, max(FIRST_POLL, running_for / 4))

    def set_back(self, job: Job, error: VendorError) -> float:
        """Note an error, and return how long to wait. A failed sync will be made afresh."""
        job.setbacks += 1
        if isinstance(error, Refused) and not isinstance(error, Forbidden):
            job.failures, job.sync = job.failures + 1, ""
        self.save(problem=str(error)[:500])
        return waits.after(self._store, error, job.setbacks)
