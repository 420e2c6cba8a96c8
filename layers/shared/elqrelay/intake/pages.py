"""A notification becomes a page of the records that are new to its execution, in a lane."""

import json
from dataclasses import asdict
from typing import Any

from elqrelay import bodies
from elqrelay.consuming import Message
from elqrelay.installs.configuring import NO_SETTINGS
from elqrelay.intake import unknown_steps
from elqrelay.outcome import Outcome, Result
from elqrelay.people.erased import Erased, Source
from elqrelay.people.persons import Addressees
from elqrelay.sdk.fields import ID
from elqrelay.sdk.registry import App
from elqrelay.store import Store, lines, reports
from elqrelay.store.formats import build
from elqrelay.store.instances import SEND_QUEUE, Instance
from elqrelay.store.journal import ERASED_REASON
from elqrelay.store.lanes import Lane
from elqrelay.store.pages import ERASED, OPEN, TO, Page, PageId, State, Values, closed
from elqrelay.telemetry import logger


def take(store: Store, app: App, message: Message) -> None:
    page_id = build(PageId, message["page"])
    logger.append_keys(**asdict(page_id))
    instance = unknown_steps.find(store, app, message, page_id.install, page_id.instance)
    if instance is None and store.installs.is_uninstalled(page_id.install):
        return
    asset = {name: message.get(name, "") for name in ("asset", "asset_type")}
    if instance and asset["asset"] and instance.asset != asset["asset"]:
        store.instances.update(instance, **asset)
    page = Page(**asdict(page_id), **asset, body=message["body"], received=message["received"])
    page.service = message.get("service", "")
    page = store.pages.create(page)
    if page.state == State.RECEIVED:
        # The records of a step that has been deleted still get an outcome, from a worker.
        instance = instance or Instance(install=page.install, id=page.instance)
        service = app.get(instance.service)
        page.sends = service.sends if service else True
        body = store.bucket.get(page.install, page.body)
        addressees = Addressees.of_step(service, instance)
        if page.received <= instance.erased_at:
            body = _without_erased(store, page, Source(instance, addressees), body)
        admit(store, page, instance, body, addressees)
    store.wake(page)


def admit(
    store: Store, page: Page, instance: Instance, body: bytes, addressees: Addressees | None = None
) -> None:
    """Put a received page in its first line. This can be repeated, or run twice at once."""
    notification = bodies.read(body)
    listed = {} if page.listing == OPEN else store.pages.opened()  # or it would be adopted again
    if items := notification.get("items"):
        _keep_new_records(store, page, instance, items, addressees, listed)
    else:
        total = notification.get("totalResults")
        counts = {"waiting": total} if isinstance(total, int) else {}
        line = lines.RUNNING if page.syncs else lines.EXPORTS
        store.lines.join(page, line, state=State.EXPORTING, counts=counts, **listed)
    if page.state == State.RECEIVED:  # somebody else has moved it, and may yet fail to wake it
        vars(page).update(vars(store.pages.get(page.id) or page))


def _keep_new_records(
    store: Store,
    page: Page,
    instance: Instance,
    items: list[Any],
    addressees: Addressees | None,
    listed: dict[str, object],
) -> None:
    read = [_read(item) for item in items]
    fresh = {values[ID] for values, _ in read} - {""}
    if instance.service != SEND_QUEUE:  # whose key takes or drops a message whole
        fresh = store.seen.claim(page, fresh)
    records: list[Values] = []
    settled: dict[int, Result] = {}
    for values, flaw in read:
        if values[ID] and values[ID] not in fresh:
            continue
        fresh.discard(values[ID])  # a page can list a record twice
        if flaw:
            settled[len(records)] = Result(Outcome.REJECTED, flaw)
        elif ERASED in values:
            settled[len(records)] = Result(Outcome.SUPPRESSED, ERASED_REASON)
        elif unknown_steps.is_for_one(page, instance):
            settled[len(records)] = Result(Outcome.MISCONFIGURED, NO_SETTINGS)
        elif instance.kind == "feeder":  # its service has already made the row
            row = {statement: value for statement, value in values.items() if statement != ID}
            settled[len(records)] = Result(Outcome.DONE, value=row)
        records.append(values)
    logger.info("Kept the new records", records=len(records), seen_before=len(items) - len(records))
    if not records:
        store.pages.update(page, **closed(State.FINISHED))
        return

    _enter_in_ledger(store, page, records, addressees)
    kept = store.pages.keep_records(page, records)
    page.size = len(records)
    line, changes = Lane.for_page(page).line, dict[str, object](state=State.WORKING)
    if settled:
        journal = store.journals.read(page)
        if not journal.length:
            store.journals.record(journal, settled)
        if instance.kind == "feeder":
            line, changes = reports.ready_to_report(page, journal)
            changes["feeds"] = True
            reports.count_outcomes(journal, since=0)
    store.lines.join(page, line, sends=page.sends, **kept, **changes, **listed)


def _enter_in_ledger(
    store: Store, page: Page, records: list[Values], addressees: Addressees | None
) -> None:
    entries = []
    for position, values in enumerate(records):
        if addressees and (person := addressees.of(values)):
            values[TO] = str(person)
            entries.append(person.entry(store, page, position, addressees.campaign))
    store.ledger.add(entries)


def _without_erased(store: Store, page: Page, source: Source, body: bytes) -> bytes:
    """The body may have been written, or written again, after the erasure had passed it."""
    erased, notification = Erased.since(store, page.install, page.received), bodies.read(body)
    if not (erased and notification.get("items")):
        return body
    items = [erased.record(each, source) for each in notification["items"]]
    if items != notification["items"]:
        body = json.dumps(notification | {"items": items}).encode()
        store.bucket.put(page.install, page.body, body)
    return body


def _read(item: object) -> tuple[Values, str]:
    """A record's values, and what is wrong with it, if anything."""
    given = item.get(ID) if isinstance(item, dict) else None
    digits = str(given).strip().lstrip("0")
    record_id = digits if digits.isascii() and digits.isdecimal() and len(digits) < 20 else ""
    try:
        return bodies.texts(item) | {ID: record_id}, "" if record_id else "The record has no id"
    except bodies.Malformed as error:
        return {ID: record_id}, str(error)
