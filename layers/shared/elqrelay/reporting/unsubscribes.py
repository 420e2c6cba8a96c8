"""Finds Eloqua's new unsubscribes, for Responsys to be told.

Eloqua dates no change of subscription, and an import or a form can make one with no activity. So
the new ones are found by exporting all, and comparing their ids with the last export's.
"""

import time
from contextlib import suppress
from dataclasses import replace
from itertools import islice

from elqrelay.eloqua import CONTACTS, filters
from elqrelay.errors import VendorError
from elqrelay.installs.feed_settings import FeedSettings
from elqrelay.people import standing
from elqrelay.people.persons import Person
from elqrelay.reporting.syncs import Job, SyncRequest, Syncs
from elqrelay.sdk.consent import ADDRESS, SUBSCRIBED
from elqrelay.sdk.fields import ID, key
from elqrelay.store import Store
from elqrelay.store.contact_ids import ContactIds
from elqrelay.store.environment import HOUR
from elqrelay.store.feeds import Feed
from elqrelay.store.formats import Unreadable
from elqrelay.store.pages import Page, State, Values, closed

ROWS_A_TURN = 50_000
NEW_A_TURN = 1_000
_ADDRESS = key(ADDRESS, "")


def export(store: Store, syncs: Syncs) -> None:
    """It is tried until it works, since giving up would gain nothing."""
    syncs.jobs = syncs.jobs or [Job(kind="exports")]
    (job,), feed = syncs.jobs, store.feeds.get(syncs.page.install)
    try:
        is_wanted = FeedSettings.of(feed).opt_out_list and feed.exported_at < syncs.page.received
        if not is_wanted or (syncs.is_due(job) and _advance(store, syncs, job, feed)):
            with suppress(VendorError):
                syncs.discard(job)
            syncs.close(**closed(State.FINISHED), problem="")
            return
    except VendorError as error:
        syncs.set_back(job, error)
    syncs.wait()


def _advance(store: Store, syncs: Syncs, job: Job, feed: Feed) -> bool:
    """True once every row has been read."""
    page, failed = syncs.page, "The export of Eloqua's unsubscribes failed"
    if not syncs.has_exported(job, _request(), failed=failed):
        return False
    before = _ids(store, page.install, feed.exported_at)
    now = (job.offset and _ids(store, page.install, page.received)) or ContactIds()
    rows, new, read = syncs.eloqua.bulk.rows(job.sync, offset=job.offset), [], 0
    for row in islice(rows, ROWS_A_TURN):
        read += 1
        now.add(int(row[ID]))
        new += [row] if before is not None and int(row[ID]) not in before else []
        if len(new) == NEW_A_TURN:
            break
    _accept(store, page, feed, new)
    store.bucket.put(page.install, f"unsubscribed/{page.received}", now.packed())
    if read == ROWS_A_TURN or len(new) == NEW_A_TURN:
        job.offset, job.at = job.offset + read, time.time()
        return False
    store.feeds.update(feed, exported_at=page.received)
    return True


def _request() -> SyncRequest:
    fields, name = {ID: CONTACTS.id_field, _ADDRESS: ADDRESS}, "elqrelay unsubscribed contacts"
    only = filters.where(SUBSCRIBED, "=", "0")
    return SyncRequest(
        "exports", lambda on: on.bulk.define_export(CONTACTS, name, fields, filter=only)
    )


def _ids(store: Store, install: str, exported_at: int) -> ContactIds | None:
    """None if there has been no export, or none for longer than objects are kept."""
    with suppress(Unreadable):
        if exported_at:
            return ContactIds.unpacked(store.bucket.get(install, f"unsubscribed/{exported_at}"))
    return None


def _accept(store: Store, page: Page, feed: Feed, new: list[Values]) -> None:
    """Those whom the app itself has just unsubscribed may have opted in again since."""
    install, since = page.install, feed.exported_at - store.env.scaled(HOUR)
    named = [(row, Person.at(row[_ADDRESS])) for row in new]
    rows = {person.digest(store, install): row for row, person in named if person}
    for person, known in store.events.about(install, rows).items():
        if standing.came_from_responsys(known, since):
            del rows[person]
    if rows:
        execution = replace(page.id, execution=str(page.received))
        store.arrivals.exported(execution, list(rows.values()), service=page.service)
