"""Whole imports and exports, for scripts. These wait for Eloqua; the calls beneath them do not."""

import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from datetime import datetime, timedelta
from functools import partial
from typing import Unpack

from elqrelay.eloqua.bulk_calls import BulkCalls, why_failed
from elqrelay.eloqua.definitions import ImportOptions, SyncAction
from elqrelay.eloqua.entities import Entity
from elqrelay.eloqua.filters import Filter, where
from elqrelay.eloqua.loading import ImportReport, Load
from elqrelay.eloqua.syncs import Reject, Sync
from elqrelay.eloqua.uploads import Row, uploads
from elqrelay.errors import Refused, VendorError

MAX_ACTIVITIES = 5_000_000
MAX_APP_BATCH = 5_000
FIRST_POLL = 0.25
LONGEST_POLL = 30.0
LONGEST_SYNC = timedelta(hours=7).total_seconds()  # Eloqua gives up after six.
FIRST_ACTIVITY = datetime(1999, 1, 1)


class Bulk(BulkCalls):
    def wait(self, sync_uri: str, *, timeout: float = LONGEST_SYNC) -> Sync:
        """Poll until the sync ends. After a TimeoutError it still runs: wait for it again."""
        started = time.monotonic()
        while not (sync := self.sync(sync_uri)).finished:
            waited = time.monotonic() - started
            if waited >= timeout:
                raise TimeoutError(f"The sync {sync_uri} is still {sync.status}")
            # Pauses grow with the wait, so that polling adds at most a twentieth to it.
            time.sleep(min(max(FIRST_POLL, waited / 20), LONGEST_POLL, timeout - waited))
        return sync

    def import_rows(
        self,
        entity: Entity,
        fields: Mapping[str, str],
        rows: Iterable[Row],
        *,
        identifier: str | None,
        name: str = "elqrelay import",
        on_progress: Callable[[ImportReport], None] | None = None,
        on_reject: Callable[[Reject], None] | None = None,
        **options: Unpack[ImportOptions],
    ) -> ImportReport:
        """`on_progress` sees the report after each sync and when the import is stopped.

        `on_reject` is given each reject in place of the report, so that they take no memory.
        """
        define = partial(self.define_import, entity, name, fields, identifier=identifier, **options)
        batches = uploads(rows, _rows_a_sync(options.get("sync_actions", ())))
        return Load(self, self.wait, define, on_progress, on_reject).run(batches)

    def apply(
        self,
        entity: Entity,
        action: SyncAction,
        ids: Iterable[int | str],
        *,
        name: str = "elqrelay sync action",
    ) -> ImportReport:
        """Apply a sync action, such as adding to a list, to records that stay unchanged."""
        define = partial(self.define_sync_action, entity, name, **vars(action))
        batches = uploads(({"id": str(n)} for n in ids), _rows_a_sync([action]))
        return Load(self, self.wait, define).run(batches)

    def export_rows(
        self,
        entity: Entity,
        fields: Mapping[str, str],
        *,
        filter: Filter | str | None = None,
        since: datetime | None = None,
        until: datetime | None = None,
        utc: bool = False,
        name: str = "elqrelay export",
        on_sync: Callable[[str], None] | None = None,
    ) -> Iterator[dict[str, str]]:
        """Stream rows in constant memory. `on_sync` hears each sync's URI, for `resume_export`.

        `since` and `until` bound an activity's date, the first inclusively. A range that reaches
        Eloqua's limit of five million activities is halved until every part is under it.
        """
        if (since or until) and not entity.activity_type:
            raise ValueError("since and until are for activities: use a filter on a date field")
        ranges = [(since, until)]
        while ranges:
            start, end = ranges.pop()
            uri = self.define_export(
                entity, name, fields, filter=_within(filter, start, end), utc=utc
            )
            sync_uri = self.start_sync(uri)
            if on_sync:
                on_sync(sync_uri)
            if self._cut_short(self._exported(sync_uri)):
                self._discard(uri)
                middle = _middle(start, end)
                ranges += [(middle, end), (start, middle)]
            else:
                yield from self.rows(sync_uri)
                self._discard(uri)

    def resume_export(self, sync_uri: str, *, offset: int = 0) -> Iterator[dict[str, str]]:
        """The rows of an export that was started earlier, from `offset` on."""
        sync = self._exported(sync_uri)
        if self._cut_short(sync):
            raise Refused(f"{sync_uri} stopped at {MAX_ACTIVITIES:,} activities: export again")
        yield from self.rows(sync_uri, offset=offset)
        self._discard(sync.definition)

    def _exported(self, sync_uri: str) -> Sync:
        sync = self.wait(sync_uri)
        if "/exports/" not in sync.definition.lower():
            raise ValueError(f"{sync_uri} is not the sync of an export")
        if sync.failed:
            raise self._failure(sync)
        return sync

    def _cut_short(self, sync: Sync) -> bool:
        of_activities = sync.definition.lower().startswith("/activities/")
        return of_activities and self.count(sync.uri) >= MAX_ACTIVITIES

    def _failure(self, sync: Sync) -> Refused:
        error = Refused(f"The sync {sync.uri} failed", why_failed(self, sync))
        self._discard(sync.definition)
        return error

    def _discard(self, uri: str) -> None:
        with suppress(VendorError):  # It deletes itself later, so this is no reason to fail.
            self.delete(uri)


def _rows_a_sync(actions: Iterable[SyncAction]) -> int | None:
    """Only a sync that acts on an app's step has a limit in rows."""
    return MAX_APP_BATCH if any("Instance(" in a.destination for a in actions) else None


def _within(
    filter: Filter | str | None, start: datetime | None, end: datetime | None
) -> str | None:
    bounds = ((">=", start), ("<", end))
    tests = [filter, *(where("{{Activity.CreatedAt}}", op, at) for op, at in bounds if at)]
    return " AND ".join(str(test) for test in tests if test is not None) or None


def _middle(start: datetime | None, end: datetime | None) -> datetime:
    start, end = start or FIRST_ACTIVITY, end or datetime.now() + timedelta(days=1)
    middle = (start + (end - start) / 2).replace(microsecond=0)
    if middle <= start:
        raise Refused(f"{MAX_ACTIVITIES:,} activities share one second: narrow the filter")
    return middle
