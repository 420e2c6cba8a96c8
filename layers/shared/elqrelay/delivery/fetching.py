"""Reads fields of records that Eloqua has already sent, by id and 200 at a time."""

import re
import time
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from datetime import UTC, datetime
from functools import cached_property
from hashlib import sha256
from typing import Any

from elqrelay.eloqua import CONTACTS, Entity, custom_object, filters
from elqrelay.eloqua.bulk_calls import why_failed
from elqrelay.errors import Refused, Throttled, Unavailable, VendorError
from elqrelay.installs.eloqua_access import sync_allowance
from elqrelay.people.checking import ConsentCheck
from elqrelay.people.readings import MAX_AGE, StillExporting
from elqrelay.sdk import fields as markup
from elqrelay.sdk.consent import ADDRESS, BOUNCED, SUBSCRIBED
from elqrelay.sdk.context import Step
from elqrelay.sdk.fields import ID
from elqrelay.sdk.records import Record
from elqrelay.sdk.service import Service
from elqrelay.store import Store
from elqrelay.store.exports import Export
from elqrelay.store.pages import Values
from elqrelay.waits import between_polls

# The Application API shows these as properties, and custom fields under their ids.
PROPERTIES = {
    SUBSCRIBED: ("isSubscribed", "false"),  # if absent, what sends no mail
    BOUNCED: ("isBounceback", "false"),
    ADDRESS: ("emailAddress", ""),
    "{{Contact.Field(C_MobilePhone)}}": ("mobilePhone", ""),
    "{{Contact.Field(C_BusPhone)}}": ("businessPhone", ""),
}
WIDEST_RANGE = 20_000  # of ids; past this, naming each id exports less than asking for them all
USUAL_EXPORT = 300  # seconds
EXPORTED_DATE = re.compile(r"\d{4}-\d\d-\d\d[ T][\d:.]+Z?")


class ExportFailed(Refused):
    """Another may well work."""


class OnlyJustExporting(StillExporting, Throttled):
    """It has taken no longer than usual, so there is no problem to show."""


def consent_check(
    store: Store, service: Service, step: Step[Any], *, patient: bool = False
) -> ConsentCheck:
    fetch, max_age = Fetcher(store, step).fetch, store.env.scaled(MAX_AGE)
    return ConsentCheck(service, step, fetch, max_age, patient=patient)


class Fetcher:
    """The Application API answers at once, but only an export gives every kind of field."""

    def __init__(self, store: Store, step: Step[Any]) -> None:
        self._store = store
        self._step = step

    def fetch(
        self, ids: Sequence[str], statements: Sequence[str], since: float
    ) -> dict[str, Record | None]:
        """See `readings.Fetch`. While an export runs, this raises `Unavailable`."""
        on = self._step.custom_object
        fields = {markup.key(each, on): markup.readable(each, on) for each in statements}
        found = self.values(ids, fields, since).items()
        return {id: Record(row | {ID: id}, {}, on, "") if row else None for id, row in found}

    def values(
        self, ids: Sequence[str], fields: Mapping[str, str], since: float
    ) -> dict[str, Values | None]:
        """The same, given part of a record definition, and as a notification would have them."""
        found = None if self._step.custom_object else self._from_application(ids, fields)
        return self._from_export(ids, fields, since) if found is None else found

    def _from_application(
        self, ids: Sequence[str], fields: Mapping[str, str]
    ) -> dict[str, Values | None] | None:
        custom = {each for each in fields.values() if each not in PROPERTIES}
        if custom and not custom <= self._field_ids.keys():
            return None
        found: dict[str, Values | None] = dict.fromkeys(ids)
        application = self._step.eloqua.application
        for contact in application.contacts(ids, depth="complete" if custom else "partial"):
            by_id = {each["id"]: each.get("value", "") for each in contact.get("fieldValues", ())}
            if any(self._field_ids[each] not in by_id for each in custom):
                return None  # a standard field, under a name of its own
            values = {each: by_id[self._field_ids[each]] for each in custom}
            values |= {each: contact.get(*PROPERTIES[each]) for each in PROPERTIES}
            found[str(contact["id"])] = {key: str(values[each]) for key, each in fields.items()}
        return found

    @cached_property
    def _field_ids(self) -> dict[str, str]:
        return {each.statement: each.id for each in self._step.eloqua.bulk.fields(CONTACTS)}

    def _from_export(
        self, ids: Sequence[str], fields: Mapping[str, str], since: float
    ) -> dict[str, Values | None]:
        # Named after the oldest record, so that it is found again when others join the batch.
        name = sha256(repr([self._step.instance, ids[0], *fields]).encode()).hexdigest()[:32]
        export = self._store.exports.get(self._step.install, name)
        if export:
            self._advance(export, fields)  # even an old one, or a slow site would never finish any
        if export is None or export.as_of < since:
            unique, now = list(dict.fromkeys(ids)), time.time()
            export = Export(
                install=self._step.install, name=name, ids=unique, started=now, as_of=now
            )
            self._advance(export, fields)
        rows = self._store.exports.rows(export)
        return {id: rows.get(id) for id in export.ids}

    def _advance(self, export: Export, fields: Mapping[str, str]) -> None:
        if not export.is_finished:
            self._start(export, fields)
            self._collect(export, fields)

    def _start(self, export: Export, fields: Mapping[str, str]) -> None:
        entity, bulk = markup.entity(self._step.custom_object), self._step.eloqua.bulk
        for filter in _filters(entity, export.ids)[len(export.syncs) :]:
            allowance, limit = sync_allowance(self._store, export.install, "exports")
            if wait := allowance.take(limit):
                raise Throttled("Waiting, to stay within Eloqua's hourly limit", retry_after=wait)
            columns = {ID: entity.id_field, **fields}
            definition = bulk.define_export(
                entity, "elqrelay by id", columns, filter=filter, utc=True
            )
            export.syncs.append(bulk.start_sync(definition))
            self._store.exports.save(export)

    def _collect(self, export: Export, fields: Mapping[str, str]) -> None:
        bulk, wanted = self._step.eloqua.bulk, set(export.ids)
        try:
            states = [bulk.sync(each) for each in export.syncs]
            if not all(each.finished for each in states):
                if not any(each.finished for each in states):  # rows age once their sync ends
                    export.as_of = time.time()
                self._store.exports.save(export)
                raise self._unfinished(export)
            try:
                if failed := next((each for each in states if each.failed), None):
                    raise ExportFailed("Eloqua's export ended in error", why_failed(bulk, failed))
                found = (row for each in export.syncs for row in bulk.rows(each))
                rows = {row[ID]: row for row in found if row[ID] in wanted}
                self._convert_dates(rows.values(), fields)
                self._store.exports.finish(export, rows)
            finally:
                for each in states:
                    with suppress(VendorError):  # it deletes itself in time
                        bulk.delete(each.definition)
        except Refused:
            self._store.exports.delete(export)  # so that the next attempt starts afresh
            raise

    def _convert_dates(self, rows: Iterable[Values], fields: Mapping[str, str]) -> None:
        """An export gives a date as text, where a notification gives Unix seconds."""
        for row in rows:
            for key, statement in fields.items():
                if EXPORTED_DATE.fullmatch(row.get(key, "")) and statement in self._date_fields:
                    moment = datetime.fromisoformat(row[key]).replace(tzinfo=UTC)
                    row[key] = str(int(moment.timestamp()))

    @cached_property
    def _date_fields(self) -> set[str]:
        on, bulk = self._step.custom_object, self._step.eloqua.bulk
        fields = [*bulk.fields(CONTACTS), *(bulk.fields(custom_object(on)) if on else ())]
        return {markup.readable(each.statement, on) for each in fields if each.data_type == "date"}

    def _unfinished(self, export: Export) -> Unavailable:
        running_for = (time.time() - export.started) / self._store.env.time_scale
        kind = OnlyJustExporting if running_for < USUAL_EXPORT else StillExporting
        return kind("Eloqua is still exporting some fields", retry_after=between_polls(running_for))


def _filters(entity: Entity, ids: Sequence[str]) -> list[filters.Filter]:
    numbers, field = sorted(map(int, ids)), entity.id_field
    if numbers[-1] - numbers[0] < WIDEST_RANGE:
        return [filters.where(field, ">=", numbers[0]) & filters.where(field, "<=", numbers[-1])]
    size = filters.MAX_LENGTH // len(f"{filters.where(field, '=', numbers[-1])} OR ")
    return [filters.one_of(field, *numbers[at : at + size]) for at in range(0, len(numbers), size)]
