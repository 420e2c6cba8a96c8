"""The gate that every call of a sending service passes, from a step, a queue, a retry or a test.

allow-list, consent ── suppressed
pause, send window, daily limit ── waits
repeats, frequency cap ── suppressed
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from elqrelay.outcome import Outcome, Result
from elqrelay.people import consent
from elqrelay.people.brakes import Brakes, Held
from elqrelay.people.checking import Candidate, Checked, ConsentCheck, Passed, draft_of
from elqrelay.people.consent import Reading
from elqrelay.people.drafts import EMAIL, SMS, OnProfile
from elqrelay.people.limits import Limits
from elqrelay.responsys import FireEvent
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

NOT_ALLOWED = Result(Outcome.SUPPRESSED, "Not on the install's allow-list")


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
        if not (campaign := _campaign(batch[0].call)):
            return [each.answer for each in checked]
        answers = list(map(self._if_allowed, checked))
        entries = self._enter(checked, places, campaign)
        going = [at for at, answer in enumerate(answers) if isinstance(answer, Passed)]
        try:
            objections = self.limits.admit([entries[at] for at in going])
        except Held:
            self._brakes.meets_limit = True
            raise
        for at, objection in zip(going, objections, strict=True):
            answers[at] = objection or answers[at]
        return answers

    def _if_allowed(self, checked: Checked) -> Passed | Result:
        return checked.answer if self._brakes.policy.allows(checked.people) else NOT_ALLOWED

    def _enter(
        self, checked: Sequence[Checked], places: Sequence[Place], campaign: str
    ) -> list[list[Entry]]:
        """Each call's entries. Those that could not be told from its record are added now."""
        entries, unlisted = [], []
        for (_, people), (page, position, listed) in zip(checked, places, strict=True):
            own = {each: each.entry(self._store, page, position, campaign) for each in people}
            entries.append(list(own.values()))
            unlisted += [entry for person, entry in own.items() if str(person) != listed]
        self._store.ledger.add(unlisted)
        return entries


def _campaign(call: Call) -> str:
    """Empty for a call that messages nobody."""
    match call.operation:
        case Send(campaign=name) | FireEvent(event=name):
            return name
    return ""
