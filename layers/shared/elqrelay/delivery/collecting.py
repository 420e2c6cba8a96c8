"""Polls the asynchronous Responsys requests that a lane's pages are waiting for."""

import json
import time
from dataclasses import replace

from pydantic import BaseModel

from elqrelay.delivery.answers import results_of, results_of_error, scrubbed, with_notes
from elqrelay.delivery.timing import Timing
from elqrelay.errors import NotAuthorised, Throttled, Unavailable, VendorError
from elqrelay.installs.connections import Connections
from elqrelay.outcome import MAY_HAVE_GONE, Outcome, Result, deferred
from elqrelay.responsys import Pending, RequestExpired
from elqrelay.store import Store
from elqrelay.store.environment import DAY
from elqrelay.store.formats import build, unpack
from elqrelay.store.journal import Batch, Journal
from elqrelay.telemetry import describe, logger

GIVE_UP = 8 * DAY  # a day more than a request may wait in Responsys's queue


class Collector:
    def __init__(
        self,
        store: Store,
        connections: Connections,
        timing: Timing,
        settings: BaseModel | None = None,
    ) -> None:
        self._settings = settings
        self._store = store
        self._connections = connections
        self._timing = timing
        self._polled: dict[str, list[Result] | None] = {}  # a request can carry many pages' rows
        self._blocked = False

    def collect(self, journal: Journal) -> None:
        for batch in [each for each in journal.in_flight if each.pending]:
            pending = build(Pending, json.loads(batch.pending or ""))
            if pending.request_id not in self._polled:
                self._polled[pending.request_id] = self._poll(pending, batch)
            if (results := self._polled[pending.request_id]) is not None:
                own = scrubbed([results[row] for row in unpack(batch.rows or b"")], self._settings)
                own = with_notes(own, unpack(batch.notes)) if batch.notes else own
                batch = replace(batch, deadline=self._timing.deadline)
                self._store.journals.finish([(journal, batch, own)])
                unsent = sum(each.outcome not in MAY_HAVE_GONE for each in own)
                if unsent and batch.day is not None:
                    self._store.daily_counts.give_back(batch.install, batch.day, unsent)

    def _poll(self, pending: Pending, batch: Batch) -> list[Result] | None:
        try:
            may_poll = self._timing.may_start_batch() and not self._blocked
            if may_poll and (answers := self._connections.responsys.collect(pending)) is not None:
                return results_of(answers)
        except RequestExpired as error:
            return [deferred(error.summary)] * pending.count
        except (Unavailable, NotAuthorised) as error:  # the poll failed, and the request stands
            logger.warning("A poll met an error", error=describe(error))
            self._blocked = isinstance(error, Throttled | NotAuthorised)
        except VendorError as error:
            return results_of_error(error, pending.count, repeatable=batch.repeatable)
        if time.time() > batch.at + self._store.env.scaled(GIVE_UP):
            return [Result(Outcome.UNKNOWN, "Responsys never gave a result")] * pending.count
        return None
