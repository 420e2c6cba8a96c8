"""The gate's check of consent, for a service that asks for it. It goes in this order:

readings ── what Eloqua says now      consent ── so who may be messaged, or opted in
profiles ── what the list holds       profiles ─ so what may be written, and to which profile
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any, NamedTuple

from elqrelay.errors import Unavailable, VendorError
from elqrelay.outcome import NOT_TRIED, Result
from elqrelay.people import consent
from elqrelay.people.consent import Reading
from elqrelay.people.drafts import SMS, Draft, OnProfile
from elqrelay.people.persons import Person
from elqrelay.people.profiles import Profiles
from elqrelay.people.readings import Arrival, Fetch, Readings, StillExporting
from elqrelay.responsys.permissions import rewrites_members
from elqrelay.sdk import running
from elqrelay.sdk.call import Call
from elqrelay.sdk.consent import Consent
from elqrelay.sdk.context import Step
from elqrelay.sdk.records import Record
from elqrelay.sdk.service import Service
from elqrelay.sdk.settings import is_transactional
from elqrelay.sdk.verdicts import Verdict

# What is known of someone whose consent could not be read: nothing to opt them in with.
UNREAD = Reading(subscribed=False)


@dataclass(frozen=True)
class Candidate:
    """With no `arrival`, the record is not one of Eloqua's, and its person is looked up there."""

    call: Call
    record: Record
    arrival: Arrival | None = None


@dataclass(frozen=True)
class Passed:
    """`note` says what the call has had to leave out."""

    call: Call
    note: str = ""


class Checked(NamedTuple):
    answer: Passed | Result
    people: Sequence[Person] = ()  # to whom a message could go


class ConsentCheck:
    """`max_age` is the seconds for which a reading of consent can be acted on.

    While it is `patient`, even a transactional message waits for an Eloqua that is unavailable.
    """

    def __init__(
        self, service: Service, step: Step[Any], fetch: Fetch, max_age: float, *, patient: bool
    ) -> None:
        self._patient = patient
        self._step = step
        self._asked = service.consent_for(step.settings)
        self._consent = self._asked or Consent()
        self._transactional = is_transactional(step.settings)
        self._readings = Readings(step, self._consent, fetch, max_age)

    def evens_out(self, call: Call) -> bool:
        """Whether rows that name different columns can come out with the same ones."""
        return bool(self._asked) and rewrites_members(call.operation)

    @property
    def is_needed(self) -> bool:
        return self._asked is not None and not self._transactional

    def reads_again(self, arrival: Arrival | None) -> bool:
        """Whether Eloqua must be asked about records that came then."""
        return bool(self._asked and arrival and self._readings.is_old(arrival))

    def check(self, batch: Sequence[Candidate], *, exactly: bool) -> list[Checked]:
        """With no check asked for, the list is read only to know `exactly` who is reached."""
        calls = [each.call for each in batch]
        if not isinstance(calls[0].operation, OnProfile):
            return [Checked(Passed(call)) for call in calls]
        drafts = [draft_of(each, self._consent) for each in batch]
        if not self._asked:
            channel = drafts[0].channel
            is_indirect = channel and drafts[0].operation.match != channel.column
            profiles = Profiles(self._step.responsys, drafts if exactly and is_indirect else [])
            people = (profiles.reached_by(draft, exactly=exactly) for draft in drafts)
            return list(map(Checked, map(Passed, calls), people))
        readings = self._read(batch, drafts)
        ready = {at: each for at, each in enumerate(readings) if isinstance(each, Reading)}
        profiles = Profiles(self._step.responsys, [drafts[at] for at in ready])
        ready = self._heed_others(batch, drafts, ready, profiles)
        checked = []
        for at, (draft, reading) in enumerate(zip(drafts, readings, strict=True)):
            if isinstance(reading, Result):
                checked.append(Checked(reading))
            else:
                reached = profiles.reached_by(draft, exactly=exactly)
                checked.append(Checked(self._decide(draft, ready[at], profiles), reached))
        return checked

    def _read(self, batch: Sequence[Candidate], drafts: list[Draft]) -> list[Reading | Result]:
        stale = {
            at: (each.record, each.arrival)
            for at, each in enumerate(batch)
            if each.arrival and self._readings.is_stale(each.record, each.arrival)
        }
        try:
            now = self._readings.by_id(list(stale.values())) if stale else {}
        except VendorError as error:
            if self._waits_for(error):
                raise
            now = None

        def read(at: int, record: Record) -> Reading | Result:
            try:
                if at not in stale:
                    return Reading.of(record, self._consent)
                if now is None:
                    return UNREAD
                if record.id not in now:
                    return NOT_TRIED
                return self._readings.renewed(record, now[record.id], drafts[at])
            except Verdict as verdict:
                return running.result_of(verdict)

        return [read(at, each.record) for at, each in enumerate(batch)]

    def _heed_others(
        self,
        batch: Sequence[Candidate],
        drafts: list[Draft],
        readings: dict[int, Reading],
        profiles: Profiles,
    ) -> dict[int, Reading]:
        """An address that is not the record's own may be that of a contact who has said no."""
        foreign = {
            at: profiles.addresses(drafts[at]) - ({own.address} if batch[at].arrival else set())
            for at, own in readings.items()
            if consent.may_email(own, drafts[at])
        }
        try:
            contacts = self._readings.by_address(set().union(*foreign.values()))
        except VendorError as error:
            if self._waits_for(error) or not batch[0].arrival:
                raise
            contacts = dict.fromkeys(set().union(*foreign.values()), UNREAD)
        heeded = {}
        for at, reading in readings.items():
            others = [contacts[each] for each in foreign.get(at, ()) if each in contacts]
            if drafts[at].channel == SMS and not batch[at].arrival:
                others = self._readings.by_number(drafts[at])
            heeded[at] = reduce(Reading.heeding, others, reading)
        return heeded

    def _waits_for(self, error: VendorError) -> bool:
        may_pass = self._patient and isinstance(error, Unavailable)
        return not self._transactional or may_pass or isinstance(error, StillExporting)

    def _decide(self, draft: Draft, reading: Reading, profiles: Profiles) -> Passed | Result:
        try:
            if not self._transactional:
                consent.require(reading, draft.channel)
            consent.offer_permissions(draft, reading)
            profiles.guard(draft, promotional=not self._transactional)
            return Passed(draft.call(), draft.note)
        except Verdict as verdict:
            return running.result_of(verdict)


def draft_of(candidate: Candidate, asked: Consent) -> Draft:
    call, record = candidate.call, candidate.record
    assert isinstance(call.operation, OnProfile)
    typed = record[asked.number] if asked.number and asked.number in record else ""
    return Draft(call.operation, call.row, typed)
