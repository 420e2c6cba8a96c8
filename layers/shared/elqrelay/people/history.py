"""Follows the ledger into the journals, to find what became of a person's messages."""

import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime

from elqrelay.installs.executions import Problems
from elqrelay.outcome import MAY_HAVE_GONE, Outcome, Result
from elqrelay.people import evidence
from elqrelay.people.persons import Person
from elqrelay.store import Store
from elqrelay.store.events import Event, Type
from elqrelay.store.formats import Unreadable
from elqrelay.store.journal import Journal
from elqrelay.store.ledger import Entry
from elqrelay.store.pages import Page, PageId, State
from elqrelay.store.table import Key

WORDS: dict[str, str] = {
    Type.SENT: "sent",
    Type.SKIPPED: "skipped",
    Type.FAIL: "failed",
    Type.BOUNCE: "bounced",
    Type.SOFT_BOUNCE: "bounced softly",
    Type.OPEN: "opened",
    Type.CLICK: "clicked",
    Type.OPT_OUT: "opted out",
    Type.OPT_IN: "opted in",
    Type.COMPLAINT: "complained",
    Type.TOLD_ELOQUA: "unsubscribe passed to Eloqua",
    Type.TOLD_RESPONSYS: "unsubscribe passed to Responsys",
}


@dataclass(frozen=True)
class Fate:
    """With no `result`, the record is waiting, or its journal can no longer say."""

    page: Page | None = None
    result: Result | None = None
    at: int = 0
    in_flight: bool = False

    def was_sent_under(self, mark: Entry | None) -> bool:
        """An earlier attempt at the record may have been for another address than the last."""
        is_gone = self.result and self.result.outcome in MAY_HAVE_GONE
        return bool(mark and is_gone and self.at <= mark.until)


@dataclass(frozen=True)
class Happened:
    event: str
    at: datetime


@dataclass(frozen=True)
class Message:
    """One with no `instance` is an event that belongs to none of the install's messages."""

    install: str
    to: str
    received: datetime
    ended: datetime | None
    instance: str
    service: str
    asset: str
    execution: str  # empty for a test
    campaign: str
    outcome: str
    reason: str
    events: Sequence[Happened] = ()


def fates(store: Store, entries: Sequence[Entry]) -> list[Fate]:
    """It takes a read for each page that is still being delivered, and two for all the rest."""
    found = store.pages.get_all(each.page_id for each in entries if not each.outcome)
    pages = {id: page for id, page in found.items() if time.time() < (page.expires or 0)}
    delivered = {
        id for id, page in pages.items() if page.settled_in and page.state != State.WORKING
    }
    outcomes = store.journals.outcomes(
        (pages[each.page_id], each.position) for each in entries if each.page_id in delivered
    )
    journals: dict[PageId, Journal] = {}

    def fate(entry: Entry) -> Fate:
        id, position = entry.page_id, entry.position
        if entry.outcome:
            return Fate(result=Result(Outcome(entry.outcome)), at=entry.at)
        if id not in pages:
            return Fate()
        if (known := outcomes.get((id, position))) and known[0].outcome:
            return Fate(pages[id], *known)
        with suppress(Unreadable):
            journal = journals[id] = journals.get(id) or store.journals.read(pages[id])
            if position in journal.results:
                return Fate(pages[id], journal.results[position], journal.settled_at(position))
            return Fate(pages[id], in_flight=position in journal.claimed)
        return Fate()

    return list(map(fate, entries))


def entries_of(store: Store, install: str, person: Person, *, marks: bool = False) -> list[Entry]:
    found = store.ledger.of(install, person.digest(store, install), marks=marks)
    return [each for each in found if not (person.dial and each.dial) or person.dial == each.dial]


def messages(store: Store, install: str, people: Sequence[Person]) -> list[Message]:
    """The latest first."""
    entries = {
        each.key: (person, each) for person in people for each in entries_of(store, install, person)
    }
    named = {person.digest(store, install): person for person in people}
    about = store.events.about(install, named)
    marks = {(m.person, m.record): m for each in about.values() for m in each.marks}
    shown: set[Key] = set()
    steps = store.instances.get_all(install, (entry.instance for _, entry in entries.values()))
    problems, found = Problems(store), []
    known = fates(store, [entry for _, entry in entries.values()])
    for (person, entry), fate in zip(entries.values(), known, strict=True):
        mark, result, page = marks.get((entry.person, entry.record)), fate.result, fate.page
        if result and result.outcome in MAY_HAVE_GONE and not fate.was_sent_under(mark):
            continue  # the call was for another address, or was no message
        if result:
            outcome, reason = str(result.outcome), result.reason
        elif page:
            outcome = "waiting"
            reason = "Responsys has yet to answer" if fate.in_flight else problems.of(page)
            reason = reason or "It is waiting to be sent"
        else:
            continue
        step = steps.get(entry.instance)
        events = evidence.events_of(mark, about[entry.person]) if mark else []
        shown |= {each.key for each in events}
        if mark and outcome == Outcome.DONE:
            row = evidence.why_not_sent(mark, about[entry.person])
            reason = f"Accepted, but then {evidence.in_words(row)}" if row else reason
        message = Message(
            install=install,
            to=str(Person(person.key, entry.dial)),
            received=datetime.fromtimestamp(entry.at, UTC),
            ended=datetime.fromtimestamp(fate.at, UTC) if result else None,
            instance=entry.instance,
            service=step.service if step else page.service if page else "",
            asset=f"{page.asset_type} {page.asset}".strip() if page else "",
            execution=entry.execution,
            campaign=(mark or entry).campaign,
            outcome=outcome,
            reason="A test" if entry.outcome else reason,
            events=[_happened(each) for each in events if each.type in WORDS],
        )
        found.append(message)
    for digest, known_of in about.items():
        others = (each for each in known_of.of_type(*WORDS) if each.key not in shown)
        others = (each for each in others if not each.is_hidden)
        found += [_by_itself(each, named[digest]) for each in others]
    return sorted(found, key=lambda each: (each.received, each.execution), reverse=True)


def _happened(event: Event) -> Happened:
    return Happened(WORDS[event.type], datetime.fromtimestamp(event.at, UTC))


def _by_itself(event: Event, person: Person) -> Message:
    what, nowhere = _happened(event), ("", "", "", "")
    times = what.at, what.at
    return Message(event.install, str(person), *times, *nowhere, event.campaign, what.event, "")
