"""The gate that every call of a sending service passes, from a step, a queue, a retry or a test.

allow-list, consent ── suppressed
pause, send window, daily limit ── waits
repeats, frequency cap ── suppressed
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from elqrelay.outcome import Outcome, Result
from elqrelay.people import consent
from elqrelay.people.brakes import Brakes, Held
from elqrelay.people.checking import Candidate, Checked, ConsentCheck, Passed, draft_of
from elqrelay.people.consent import Reading
from elqrelay.people.drafts import EMAIL, SMS, OnProfile
from elqrelay.people.limits import Limits
from elqrelay.people.persons import Person
from elqrelay.responsys import FireEvent, Recipient, SendEmail, SendSms
from elqrelay.responsys.operations import Send
from elqrelay.sdk import running
from elqrelay.sdk.call import Call
from elqrelay.sdk.context import Step
from elqrelay.sdk.records import Record
from elqrelay.sdk.service import Service
from elqrelay.sdk.settings import is_transactional, repeat_after_days
from elqrelay.sdk.verdicts import Suppress, Verdict
from elqrelay.store import Store
from elqrelay.store.ledger import Entry
from elqrelay.store.pages import Page

Message = Send | FireEvent

NOT_ALLOWED = Result(Outcome.SUPPRESSED, "Not on the allow-list")


class Place(NamedTuple):
    """Where a record is kept, and whom the ledger already has it `listed` under."""

    page: Page
    position: int
    listed: str = ""


def run(
    service: Service,
    records: Sequence[Record],
    step: Step[Any],
    *,
    has_time: Callable[[], bool] = lambda: True,
    until: float | None = None,
) -> running.Run:
    """Run a service on the records, except those that arrived with an objection.

    They end as suppressed, and not as rejected for some flaw that the service would find in them.
    """
    asked = service.consent_for(step.settings)
    objections: dict[int, Result] = {}
    if asked and asked.channel and not is_transactional(step.settings):
        for at, record in enumerate(records):
            try:
                consent.require(Reading.of(record, asked), SMS if asked.channel == "sms" else EMAIL)
            except Suppress as objection:
                objections[at] = running.result_of(objection)
            except Verdict:
                continue  # a value that is neither yes nor no may have been put right since
    others = [record for at, record in enumerate(records) if at not in objections]
    done = (
        running.run(service, others, step, has_time=has_time, until=until)
        if others
        else running.Run()
    )
    answers = iter(done.results)
    done.results = [objections.get(at) or next(answers) for at in range(len(records))]
    return done


def as_arrived(service: Service, step: Step[Any], call: Call, record: Record) -> Call | Result:
    """The call by its record's word alone, for a unit test that has no vendors."""
    asked = service.consent_for(step.settings)
    if not (asked and isinstance(call.operation, OnProfile)):
        return call
    draft = draft_of(Candidate(call, record), asked)
    try:
        consent.offer_permissions(draft, Reading.of(record, asked))
    except Verdict as verdict:
        return running.result_of(verdict)
    return draft.call()


class Gate:
    """After each `check`, say to `limits` what became of the batch."""

    def __init__(
        self, store: Store, step: Step[Any], consent: ConsentCheck, brakes: Brakes, deadline: int
    ) -> None:
        policy = brakes.policy
        self.consent = consent
        self.limits = Limits(store, step.install, policy, step.settings, deadline)
        self._store = store
        self._brakes = brakes
        self._goes_by_person = bool(
            policy.allow_only is not None
            or policy.frequency_cap
            or repeat_after_days(step.settings)
        )

    def check(self, batch: Sequence[Candidate], places: Sequence[Place]) -> list[Passed | Result]:
        """For each of one operation's calls, what to send, or else its result.

        `NOT_TRIED` asks for that one to be brought again. A vendor's error is the whole batch's,
        as are `Held` and `Changed`.
        """
        checked = self.consent.check(batch, exactly=self._goes_by_person)
        self._brakes.require_unchanged()  # after the slow part, and so just before the claim
        if self._brakes.hold():
            raise Held
        operation = batch[0].call.operation
        if not isinstance(operation, Send | FireEvent):  # it messages nobody
            return [each.answer for each in checked]
        self._list(checked, places, operation)
        answers = list(map(self._if_allowed, checked))
        going = [at for at, answer in enumerate(answers) if isinstance(answer, Passed)]
        messages = [
            self._names(batch[at].call.row, checked[at], places[at], operation) for at in going
        ]
        try:
            objections = self.limits.admit(messages)
        except Held:
            self._brakes.meets_limit = True
            raise
        for at, objection in zip(going, objections, strict=True):
            answers[at] = objection or answers[at]
        page = places[0].page  # which has no execution if this is a test
        if isinstance(operation, SendEmail) and None in objections:
            self._store.feeds.follow(page.install, operation.campaign, is_sent=bool(page.execution))
        return answers

    def _if_allowed(self, checked: Checked) -> Passed | Result:
        is_judged = checked.people or isinstance(checked.answer, Passed)
        is_barred = is_judged and not self._brakes.policy.allows(checked.people)
        return NOT_ALLOWED if is_barred else checked.answer

    def _list(self, checked: Sequence[Checked], places: Sequence[Place], of: Message) -> None:
        """Enter in the ledger the people who could not be told from their records."""
        entries = []
        for (_, people), place in zip(checked, places, strict=True):
            entries += self._entries([p for p in people if str(p) != place.listed], place, of)
        self._store.ledger.add(entries)

    def _entries(self, people: Sequence[Person], place: Place, of: Message) -> list[Entry]:
        is_event = isinstance(of, FireEvent)
        name = of.event if isinstance(of, FireEvent) else of.campaign
        entries = (each.entry(self._store, place.page, place.position, name) for each in people)
        return [replace(each, is_event=is_event) for each in entries]

    def _names(self, row: Recipient, checked: Checked, place: Place, of: Message) -> list[Entry]:
        """Whom to count a message against. Where its profile is not known, all that it might be."""
        people = checked.people or list(filter(None, [Person.named(place.listed)]))
        entries = self._entries(people, place, of)
        channel = SMS if isinstance(of, SendSms) else EMAIL
        if not entries or of.match != channel.column:
            key = Person.matched_by(channel.noun, of.match, row.get(of.match))
            (entry,) = self._entries([key], place, of)
            entries.append(replace(entry, is_alias=bool(checked.people)))
        return entries
