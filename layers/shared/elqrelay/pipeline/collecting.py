"""Polls the asynchronous Responsys requests that a page is waiting for."""

import json
import time

from elqrelay.errors import NotAuthorised, Throttled, Unavailable, VendorError
from elqrelay.outcome import Outcome, Result
from elqrelay.pipeline.connections import Connections
from elqrelay.pipeline.sending import results_of, results_of_error, with_notes
from elqrelay.pipeline.timing import BATCHES
from elqrelay.responsys import Pending, RequestExpired
from elqrelay.store import Store
from elqrelay.store.environment import DAY
from elqrelay.store.formats import unpack
from elqrelay.store.journal import Batch, Journal
from elqrelay.store.pages import Page
from elqrelay.telemetry import describe, logger

GIVE_UP = 8 * DAY  # a day more than a request may wait in Responsys's queue


def collect(store: Store, page: Page, journal: Journal) -> None:
    connections = Connections(store, page.install)
    stop_at = time.monotonic() + store.env.worker_timeout * BATCHES
    for batch in journal.in_flight:
        if not batch.pending or time.monotonic() > stop_at:
            continue
        pending = Pending(**json.loads(batch.pending))
        blocked = False
        try:
            answers = connections.responsys.collect(pending)
            results = None if answers is None else results_of(answers)
        except VendorError as error:
            logger.warning("A poll met an error", error=describe(error))
            blocked = isinstance(error, Throttled | NotAuthorised)
            results = _ended_by(error, pending, batch)
        if results is None and time.time() > batch.at + store.env.scaled(GIVE_UP):
            results = [Result(Outcome.UNKNOWN, "Responsys never gave a result")] * pending.count
        if results is not None:
            # The request may have carried other pages' rows too, and they poll it for themselves.
            own = [results[row] for row in unpack(batch.rows or b"")]
            if batch.notes:
                own = with_notes(own, unpack(batch.notes))
            store.journals.finish([(batch, own)])
        elif blocked:
            return


def _ended_by(error: VendorError, pending: Pending, batch: Batch) -> list[Result] | None:
    if isinstance(error, RequestExpired):
        return [Result(None, error.summary)] * pending.count
    if isinstance(error, Unavailable | NotAuthorised):
        return None  # the poll failed, and the request stands
    return results_of_error(error, pending.count, repeatable=batch.repeatable)
