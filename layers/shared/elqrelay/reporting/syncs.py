"""A page's Bulk syncs, each taken a step further when its time comes."""

import time
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass, field

from elqrelay import waits
from elqrelay.eloqua import Eloqua, Sync
from elqrelay.eloqua.bulk_calls import why_failed
from elqrelay.errors import AnswerLost, Forbidden, NotAuthorised, NotFound, Refused, VendorError
from elqrelay.reporting.pace import Pace
from elqrelay.store import Store, lines
from elqrelay.store.environment import DAY
from elqrelay.store.formats import build
from elqrelay.store.lines import Waiting
from elqrelay.store.pages import Page
from elqrelay.telemetry import describe, logger

LONGEST_RETRY = 840  # with the wait for a turn, at most 15 minutes


@dataclass
class Job:
    """One sync that a page needs, through all the attempts at it."""

    definition: str = ""
    sync: str = ""
    started: float = 0
    setbacks: int = 0
    failures: int = 0  # the times that Eloqua has refused it outright
    offset: int = 0  # the rows of an export that have been read
    done: bool = False
    kind: str = "imports"
    at: float = 0  # when it next needs looking at
    failing_since: float = 0
    may_have_started: bool = False  # the answer to starting its sync was lost


@dataclass(frozen=True)
class SyncRequest:
    """What a job asks of Eloqua: `define` makes a definition of this `kind`, to take `rows`."""

    kind: str
    define: Callable[[Eloqua], str]
    rows: Callable[[], Iterable[Mapping[str, str]]] = field(default=tuple, repr=False)


class Failed(Refused):
    """The sync ended in error, or Eloqua has forgotten it. Oracle says that this can pass."""


def definition_name(page: Page, purpose: str) -> str:
    return f"elqrelay {purpose} {page.execution[:20]} {page.page[:16]}"


class Syncs:
    """Nothing is stored until the page moves, so a crash before that repeats a sync."""

    def __init__(self, store: Store, waiting: Waiting, eloqua: Eloqua, pace: Pace) -> None:
        self.page = waiting.page
        self.eloqua = eloqua
        self.jobs = [build(Job, each) for each in self.page.syncs or ()]
        self.problem = self.page.problem
        self.progress: Callable[[], dict[str, object]] = dict  # what else to store with the jobs
        self._store = store
        self._waiting = waiting
        self._pace = pace

    def is_due(self, job: Job) -> bool:
        return not job.done and job.at <= time.time() and not self._pace.stopped

    def start(self, job: Job, request: SyncRequest) -> None:
        """If there is no room for it, the job waits in the line for its kind."""
        job.kind = request.kind
        if not self._pace.take(request.kind):
            return
        job.sync = self._lost_sync(job) or self._new_sync(job, request)
        job.started, job.may_have_started = time.time(), False
        self._look_again(job, self._pace.first_poll())

    def _lost_sync(self, job: Job) -> str | None:
        if job.may_have_started:
            with suppress(Refused):
                return self.eloqua.bulk.sync_of(job.definition)
        return None

    def _new_sync(self, job: Job, request: SyncRequest) -> str:
        job.may_have_started = False
        self.discard(job)  # its definition may hold half an upload
        job.definition = request.define(self.eloqua)
        self.eloqua.bulk.upload(job.definition, request.rows())
        try:
            return self.eloqua.bulk.start_sync(job.definition)
        except AnswerLost:
            job.may_have_started = True
            raise

    def poll(self, job: Job) -> Sync | None:
        """The sync, once it has ended."""
        try:
            sync = self.eloqua.bulk.sync(job.sync)
        except NotFound:
            raise Failed("Eloqua no longer knows the sync") from None
        if not sync.finished:
            running_for = (time.time() - job.started) / self._store.env.time_scale
            self._look_again(job, waits.between_polls(running_for))
            return None
        if not sync.failed:
            self._pace.worked(sync.seconds)
        return sync

    def has_exported(self, job: Job, request: SyncRequest, *, failed: str) -> bool:
        """Take an export a step further. True once its rows can be read, from `job.offset` on."""
        if not job.sync:
            job.offset = 0  # pages of an earlier export stay, and the repeats in this are dropped
            self.start(job, request)
            return False
        if job.offset:
            return True
        sync = self.poll(job)
        if sync and sync.failed:
            raise self.failure(sync, failed)
        return sync is not None

    def failure(self, sync: Sync, summary: str) -> Failed:
        return Failed(summary, why_failed(self.eloqua.bulk, sync))

    def discard(self, job: Job) -> None:
        if job.definition:
            with suppress(Refused):  # it deletes itself in time
                self.eloqua.bulk.delete(job.definition)
        job.definition = job.sync = ""

    def set_back(self, job: Job, error: VendorError) -> None:
        """Try the job again later. A sync that has failed will be made afresh."""
        logger.warning("A sync met an error", execution=self.page.execution, error=describe(error))
        is_refusal = isinstance(error, Refused) and not isinstance(error, Failed | Forbidden)
        if not is_refusal:
            self._pace.failed(error, is_new=not job.setbacks)
        # An export's rows may have expired. An import that is made again can feed people twice.
        if isinstance(error, Failed) or (is_refusal and job.kind == "exports"):
            job.sync = ""
        job.setbacks += 1
        job.failures += is_refusal
        if isinstance(error, NotAuthorised):
            job.failing_since = 0
        elif isinstance(error, Failed) or job.kind == "exports":
            job.failing_since = job.failing_since or time.time()
        self.problem = str(error)[:500]
        self._look_again(job, waits.backoff(job.setbacks, longest=LONGEST_RETRY))

    def has_failed_for_a_day(self, job: Job) -> bool:
        return 0 < job.failing_since < time.time() - self._store.env.scaled(DAY)

    def wait(self) -> None:
        """Store the jobs, and put the page in line for whichever needs looking at first."""
        job = min((job for job in self.jobs if not job.done), key=lambda job: job.at)
        running = [each.at for each in self.jobs if each.sync and not each.done]
        if running:  # so that a job with no room to start keeps no other from being polled
            line, at = lines.RUNNING, min(running)
        elif job.at > time.time():
            line, at = lines.SET_BACK, job.at
        else:
            line, at = lines.SYNCS + job.kind, self.page.received
        self.move(line, at)

    def move(self, line: str, at: float, **changes: object) -> bool:
        jobs = {"syncs": [asdict(job) for job in self.jobs] or None, "problem": self.problem}
        moved = self._store.lines.move(self._waiting, line, at, **jobs | self.progress() | changes)
        self._waiting = moved or self._waiting
        return bool(moved)

    def close(self, **changes: object) -> None:
        self._store.lines.leave(self._waiting, **changes)
        page = self.page
        logger.info(
            "Finished the syncs", execution=page.execution, page=page.page, state=page.state
        )

    def _look_again(self, job: Job, seconds: float) -> None:
        job.at = time.time() + self._store.env.scaled(seconds)
