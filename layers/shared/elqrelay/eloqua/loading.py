"""Takes an import's rows through Eloqua, and knows how far they got whatever ends it."""

from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Protocol

from elqrelay.eloqua.bulk_calls import BulkCalls, why_failed
from elqrelay.eloqua.syncs import Reject, Sync, complaints
from elqrelay.eloqua.uploads import Upload
from elqrelay.errors import AnswerLost, Refused, VendorError

LAST_WAIT = 7.0  # Docker kills a process ten seconds after it asks it to stop.


class Wait(Protocol):
    def __call__(self, sync_uri: str, *, timeout: float = ...) -> Sync:
        """The sync once it has ended, or TimeoutError."""


@dataclass
class ImportReport:
    rows: int = 0
    """How many rows Eloqua has processed, the rejected ones included."""
    rejects: list[Reject] = field(default_factory=list)
    """Their `index` is the row's place in the whole input, from 1."""
    warnings: list[str] = field(default_factory=list)
    """From the syncs' logs. Eloqua can warn without rejecting a row."""
    unconfirmed: int = 0
    """In an import that was stopped: how many rows after those may have gone in too."""


@dataclass
class _Batch:
    """Its calls are made on another thread, so that Ctrl-C cannot lose what they create."""

    rows: int
    definition: Future[str]
    sync: Future[str] | None = None


class Load:
    """One definition, upload and sync a batch, so that a reject's index can mean only one row.

    The next batch is staged while this one syncs, but syncs run in order.
    """

    def __init__(
        self,
        bulk: BulkCalls,
        wait: Wait,
        define: Callable[[], str],
        on_progress: Callable[[ImportReport], None] | None = None,
        on_reject: Callable[[Reject], None] | None = None,
    ) -> None:
        self._bulk = bulk
        self._wait = wait
        self._define = define
        self._report = ImportReport()
        self._on_progress = on_progress or (lambda report: None)
        self._on_reject = on_reject
        self._thread = ThreadPoolExecutor(1)
        self._defined: list[_Batch] = []
        self._syncing: _Batch | None = None

    def run(self, uploads: Iterator[Upload]) -> ImportReport:
        try:
            self._load(uploads)
        except BaseException:
            self._settle()
            raise
        finally:
            self._clear_up()
        return self._report

    def _load(self, uploads: Iterator[Upload]) -> None:
        staged = self._stage(next(uploads, None))
        while batch := staged:
            self._syncing = batch
            batch.sync = self._thread.submit(self._start, batch.definition.result())
            sync_uri = batch.sync.result()
            staged, trouble = None, None
            try:
                staged = self._stage(next(uploads, None))
            except Exception as error:  # The running sync is accounted for first.
                trouble = error
            self._account(batch, self._wait(sync_uri))
            self._discard(batch)
            if trouble:
                raise trouble

    def _stage(self, upload: Upload | None, *, again: bool = True) -> _Batch | None:
        if upload is None:
            return None
        batch = _Batch(upload.rows, self._thread.submit(self._define))
        self._defined.append(batch)
        uri = batch.definition.result()
        try:
            self._bulk._stage(uri, upload.body)
        except AnswerLost:
            if not again:
                raise
            self._discard(batch)
            return self._stage(upload, again=False)
        return batch

    def _start(self, uri: str) -> str:
        try:
            return self._bulk.start_sync(uri)
        except AnswerLost:
            with suppress(VendorError):
                if started := self._bulk.sync_of(uri):
                    return started
            raise

    def _account(self, batch: _Batch, sync: Sync) -> None:
        report = self._report
        if sync.failed and sum(1 for _ in self._bulk.rejects(sync.uri)) < batch.rows:
            raise Refused(f"The sync {sync.uri} failed", why_failed(self._bulk, sync))
        rejects: list[Reject] = []
        if sync.status != "success":
            keep = self._on_reject or rejects.append
            for reject in self._bulk.rejects(sync.uri):
                keep(replace(reject, index=reject.index and reject.index + report.rows))
            report.warnings += complaints(self._bulk.logs(sync.uri))
        self._syncing = None
        report.rejects += rejects
        report.rows += batch.rows
        report.unconfirmed = 0
        self._on_progress(report)

    def _settle(self) -> None:
        """A sync that has started goes on without us, so it is given a moment to end."""
        batch = self._syncing
        if not batch or not batch.sync:
            return
        error = batch.sync.exception() if batch.sync.done() else None
        if isinstance(error, VendorError) and not isinstance(error, AnswerLost):
            return  # It did not start.
        self._report.unconfirmed = batch.rows
        self._on_progress(self._report)
        with suppress(VendorError, TimeoutError):
            sync = self._wait(batch.sync.result(LAST_WAIT), timeout=LAST_WAIT)
            self._account(batch, sync)

    def _clear_up(self) -> None:
        self._thread.shutdown(wait=False)
        warnings = len(self._report.warnings)
        for batch in list(self._defined):
            self._discard(batch)
        if len(self._report.warnings) > warnings:
            self._on_progress(self._report)

    def _discard(self, batch: _Batch) -> None:
        with suppress(Exception):  # Where it was never defined, that error is on its way already.
            uri = batch.definition.result(LAST_WAIT)
            try:
                self._bulk.delete(uri)
            except VendorError:
                left = f"The definition {uri} could not be deleted. It expires in three days."
                self._report.warnings.append(left)
        self._defined.remove(batch)
