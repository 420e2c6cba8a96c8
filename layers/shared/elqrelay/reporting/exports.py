"""Fetches the records of a notification that came without them, as pages of their own."""

import time
from contextlib import suppress

from elqrelay.bodies import MAX_RECORDS
from elqrelay.eloqua import filters, markup
from elqrelay.errors import Forbidden, NotFound, VendorError
from elqrelay.installs.sealing import unsealed
from elqrelay.outcome import Outcome
from elqrelay.reporting.syncs import Job, SyncRequest, Syncs, definition_name
from elqrelay.sdk.fields import ID, entity
from elqrelay.sdk.service import Service
from elqrelay.sdk.verdicts import Misconfigured
from elqrelay.store import Store, lines
from elqrelay.store.instances import Instance
from elqrelay.store.pages import Page, State, closed

MAX_VALUES = 250_000  # in one page, which keeps a worker's memory level however wide the records
MAX_REFUSALS = 3


def export(store: Store, syncs: Syncs, instance: Instance, service: Service | None) -> None:
    syncs.jobs = syncs.jobs or [Job()]
    (job,) = syncs.jobs
    job.kind = "exports"
    try:
        fields = _fields(unsealed(store, instance), service)
        if syncs.is_due(job) and _advance(store, syncs, job, instance, fields):
            syncs.close(**closed(State.FINISHED), problem="", counts={})
            return
    except VendorError as error:
        syncs.set_back(job, error)
        if outcome := _hopeless(syncs, job, error):
            _give_up(syncs, job, outcome)
            return
    syncs.wait()


def _advance(
    store: Store, syncs: Syncs, job: Job, instance: Instance, fields: dict[str, str]
) -> bool:
    """True once every row has been read."""
    request = _request(syncs.page, instance, fields)
    if not syncs.has_exported(job, request, failed="The export of the step's records failed"):
        return False
    size = min(MAX_RECORDS, MAX_VALUES // len(fields))
    if rows := list(syncs.eloqua.bulk.rows(job.sync, offset=job.offset, limit=size)):
        _accept(store, syncs.page, rows)
    if len(rows) == size:
        job.offset, job.at = job.offset + size, time.time()
        return False
    syncs.discard(job)
    return True


def _hopeless(syncs: Syncs, job: Job, error: VendorError) -> Outcome | None:
    if isinstance(error, Forbidden):
        return Outcome.FORBIDDEN
    if job.failures >= MAX_REFUSALS and not isinstance(error, NotFound):  # as expired data is
        return Outcome.MISCONFIGURED
    return Outcome.REJECTED if syncs.has_failed_for_a_day(job) else None


def _give_up(syncs: Syncs, job: Job, outcome: Outcome) -> None:
    """All the execution's records get one outcome, without our knowing which they are."""
    with suppress(VendorError):
        syncs.discard(job)
    page, syncs.jobs = syncs.page, []
    records = page.counts.get("waiting", 0)
    syncs.move(
        lines.SYNC_ACTIONS,
        page.received,
        state=State.REPORTING,
        blanket=outcome,
        counts={outcome: records},
        reasons=[[outcome, syncs.problem[:300], records]],
    )


def _fields(instance: Instance, service: Service | None) -> dict[str, str]:
    with suppress(Misconfigured):
        if service:
            return service.definition(service.parse(instance.settings), instance.custom_object)
    return {ID: entity(instance.custom_object).id_field}  # enough to report the records as invalid


def _request(page: Page, instance: Instance, fields: dict[str, str]) -> SyncRequest:
    pending = filters.pending(markup.destination(instance.kind, instance.id, page.execution))
    name, of = definition_name(page, "export"), entity(instance.custom_object)
    return SyncRequest(
        "exports", lambda on: on.bulk.define_export(of, name, fields, filter=pending)
    )


def _accept(store: Store, page: Page, rows: list[dict[str, str]]) -> None:
    about = {"asset": page.asset, "asset_type": page.asset_type, "service": page.service}
    store.arrivals.exported(page.id, rows, received=page.received, **about)
