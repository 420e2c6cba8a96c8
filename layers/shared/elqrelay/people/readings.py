"""Gets Eloqua's word on consent, and gets it again when it is too old to act on."""

import re
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

from elqrelay.eloqua.application import term
from elqrelay.errors import NotAuthorised, Unavailable, VendorError
from elqrelay.people.consent import Reading
from elqrelay.people.drafts import EMAIL, SMS, Draft
from elqrelay.sdk.call import is_address
from elqrelay.sdk.consent import ADDRESS, Consent, statements
from elqrelay.sdk.context import Step
from elqrelay.sdk.records import Record

MAX_AGE = 3600

Fetch = Callable[[Sequence[str], Sequence[str], float], Mapping[str, Record | None]]
"""Given ids, fields and a time, the records as they were after it, or None for a deleted one.

It may leave some out, though never the first, to be asked about again.
"""


class StillExporting(Unavailable):
    """Eloqua is at work on the answer."""


@dataclass(frozen=True)
class Arrival:
    """When a record came from Eloqua, or else when an operator asked for it to be tried again."""

    at: float
    is_retry: bool = False


class Readings:
    def __init__(self, step: Step[Any], consent: Consent, fetch: Fetch, max_age: float) -> None:
        self._step = step
        self._consent = consent
        self._fields = statements(consent)
        self._fetch = fetch
        self._max_age = max_age

    def is_stale(self, record: Record, arrival: Arrival) -> bool:
        # A record lacks a field if its step began to read that after the record came.
        is_whole = all(statement in record for statement in self._fields)
        return self.is_old(arrival) or not is_whole

    def is_old(self, arrival: Arrival) -> bool:
        return arrival.is_retry or time.time() > arrival.at + self._max_age

    def by_id(self, stale: Sequence[tuple[Record, Arrival]]) -> Mapping[str, Record | None]:
        """These records as they are now. Those that errored have left their step, hence by id."""
        retries = (arrival.at for _, arrival in stale if arrival.is_retry)
        since = max([time.time() - self._max_age, *retries])
        with _waiting_if_unreadable():
            return self._fetch([record.id for record, _ in stale], [*self._fields, ADDRESS], since)

    def renewed(self, old: Record, new: Record | None, draft: Draft) -> Reading:
        """A yes counts only for the address or number that Eloqua holds beside it."""
        if new is None:
            return Reading(deleted=True)
        before, now = Reading.of(old, Consent()), Reading.of(new, self._consent)
        if before.subscribed is not None and now.subscribed is None:
            return Reading(deleted=True)  # a custom object record has lost its contact
        if draft[EMAIL.column].lower() == before.address != now.address and before.address:
            if draft.channel or not is_address(now.address):
                now = replace(now, address_changed=True)
            else:  # the old one would be saved as opted out, and so stay for good
                draft.fields[EMAIL.column] = new[ADDRESS].strip()
        field = self._consent.number
        if now.agreed_to_texts and field and draft.number:
            now = replace(now, agreed_to_texts=draft.number.is_written_as(new[field]))
            if not (now.agreed_to_texts or draft.channel or draft.operation.match == SMS.column):
                draft.leave_out(SMS, "The number was not saved: it has changed in Eloqua")
        return now

    def by_address(self, addresses: set[str]) -> dict[str, Reading]:
        """Those that belong to a contact."""
        if not addresses:
            return {}
        with _waiting_if_unreadable():
            found = self._step.eloqua.application.subscriptions(addresses)
        return {address: Reading(s.subscribed, s.bounced) for address, s in found.items()}

    def by_number(self, draft: Draft) -> list[Reading]:
        """The contacts who have this number, however it is spaced."""
        statement, number = self._consent.number or "", draft.number
        field = re.fullmatch(r"\{\{Contact\.Field\((\w+)\)\}\}", statement)
        if not (field and number) or self._step.custom_object:
            return []
        search = term(field[1], "*".join(["", *number.national[0], ""]))
        fields = list(dict.fromkeys([*self._fields, statement]))
        with _waiting_if_unreadable():
            found = self._step.eloqua.application.search("1.0/data/contacts", search)
            ids = [str(contact["id"]) for contact in found]
            records = self._fetch(ids, fields, time.time() - self._max_age) if ids else {}
        owners = (
            each for each in records.values() if each and number.is_written_as(each[statement])
        )
        return [Reading.of(each, self._consent) for each in owners]


@contextmanager
def _waiting_if_unreadable() -> Iterator[None]:
    """Whatever Eloqua's reason, it is none for ending a record."""
    try:
        yield
    except (StillExporting, NotAuthorised):
        raise
    except VendorError as error:
        wait = error.retry_after if isinstance(error, Unavailable) else None
        summary = f"Consent could not be read. {error.summary}"
        raise Unavailable(summary, error.detail, retry_after=wait) from None
