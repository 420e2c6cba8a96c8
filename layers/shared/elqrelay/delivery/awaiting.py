"""Keeps a decision's records until the feed has said yes, or has been read far enough to say no.

A record is looked up when it comes and when its wait is over. In between, its watch in the ledger
has the feed set its bit in the page's events, and only then is it looked up again.
"""

import time
from collections.abc import Mapping
from dataclasses import asdict, replace
from hashlib import sha256

from elqrelay.outcome import Outcome, Result
from elqrelay.people import evidence
from elqrelay.people.brakes import Brakes, Cause, Hold
from elqrelay.people.persons import Person
from elqrelay.sdk.engagement import Engagement
from elqrelay.sdk.records import Record
from elqrelay.store import Store
from elqrelay.store.events import Known, Type, Watch
from elqrelay.store.funnels import PageEvents
from elqrelay.store.journal import Journal
from elqrelay.store.pages import Page, PageId
from elqrelay.waits import when

TYPES = {
    "sent": (Type.SENT,),
    "opened": (Type.OPEN,),
    "clicked": (Type.CLICK,),
    "bounced": (Type.BOUNCE,),
    "opted-out": evidence.OPTED_OUT,
}
CLOCKS_APART = 60  # seconds. An event so soon before a message is taken to be about it
NO_ADDRESS = Result(Outcome.REJECTED, "There is no email address")
FORGOTTEN = Result(Outcome.REJECTED, "Their events have been erased")


class Awaiting:
    """A page's `asked_to` is how far its records have been looked up under `asked_under`."""

    def __init__(
        self, store: Store, install: str, question: Engagement, brakes: Brakes, *, patient: bool
    ) -> None:
        self.question = question
        self._store = store
        self._install = install
        self._brakes = brakes
        self._patient = patient
        self._types = TYPES[question.event]
        self._feed = store.feeds.get(install)  # before any events, so that it claims no more
        self._news: dict[PageId, PageEvents] = {}
        self._left_open: dict[PageId, int] = {}
        store.feeds.follow(install, question.campaign, is_sent=False)
        self._campaign = question.campaign.casefold()[:200]
        if self._feed.through and self._campaign not in (*self._feed.missed, *self._feed.unnamed):
            store.feeds.update(self._feed, is_unfinished=True)  # it has yet to hear of this one

    def worth_asking(self, page: Page, journal: Journal) -> list[int]:
        news = self._news[page.id] = self._store.funnels.of_page(page.id)
        start = self._asked_to(page)
        return [at for at in journal.open if at >= start or news.has(self._types[0], at)]

    def answer(self, page: Page, records: Mapping[int, Record]) -> dict[int, Record | Result]:
        """Those that need wait no longer, by position."""
        store, question = self._store, self.question
        people = {at: Person.at(record[question.address]) for at, record in records.items()}
        entries = {at: p.entry(store, page, at, question.campaign) for at, p in people.items() if p}
        if not self._may_say_no(page, 0):
            store.events.add(Watch(**asdict(e), type=self._types[0]) for e in entries.values())
        known = store.events.about(self._install, (each.person for each in entries.values()))
        answers: dict[int, Record | Result] = dict.fromkeys(people.keys() - entries, NO_ADDRESS)
        erased = store.ledger.erased_since(self._install, 0)
        for at, entry in entries.items():
            sent_at = self._sent_at(page, known[entry.person])
            engaged = self._has_engaged(page, known[entry.person], sent_at)
            if not engaged and entry.person in erased and self._is_erased(entry.person, sent_at):
                answers[at] = FORGOTTEN
            elif engaged is not None:
                answers[at] = replace(records[at], engaged=engaged)
        return answers

    def asked(self, page: Page, last: int, left_open: list[int]) -> None:
        """`left_open` had answers, but the service's function has yet to get through them."""
        first = self._left_open[page.id] = min([*left_open, self._left_open.get(page.id, 10**9)])
        reached = min(first, max(self._asked_to(page), last + 1))
        if (page.asked_under, page.asked_to) != (self._terms(page), reached):
            self._store.pages.update(page, asked_under=self._terms(page), asked_to=reached)

    def has_asked_all(self, page: Page, journal: Journal) -> bool:
        return all(at < self._asked_to(page) for at in journal.open) and not journal.in_flight

    def owes_a_look(self, page: Page, journal: Journal) -> bool:
        """Before a page ends as too old, those who have an answer by then are given it."""
        is_stuck = any(journal.deferrals[at] for at in journal.open)
        is_done = is_stuck or self.has_asked_all(page, journal)
        return self._patient and (page.asked_under != self._terms(page) or not is_done)

    def has_news(self, page: Page) -> bool:
        """Since the page was opened. The feed cannot wake a page that is not yet held."""
        return self._store.funnels.of_page(page.id) != self._news.get(page.id)

    def hold(self, page: Page) -> tuple[Hold, dict[str, object]]:
        """With the changes that tell a review when the feed has been read far enough."""
        until, question = self._until(page), self.question
        reason = f"Waiting for Responsys's event files to be read past {when(until)}"
        if self._campaign in self._feed.unnamed:
            reason = f"The event files' id for {question.campaign} is not known"
        elif self._is_read_past(page):
            reason = "Waiting for earlier event files, which have yet to be read for this campaign"
        awaits = [self._types[0], until, self._feed.revision]
        return Hold(Cause.FEED, reason), {"awaits": awaits}

    def _sent_at(self, page: Page, known: Known) -> int:
        """A campaign can be sent every week, and only the latest message counts. 0 is for none."""
        campaign = self.question.campaign
        known = replace(known, marks=[each for each in known.marks if each.execution])  # no tests
        if latest := evidence.latest_before(known, campaign, page.arrived):
            return latest[0].at
        others = (each for each in known.of_type(Type.SENT) if evidence.is_for(each, campaign))
        return max((each.at for each in others if each.at <= page.arrived), default=0)

    def _is_erased(self, person: str, since: int) -> bool:
        return person in self._store.ledger.erased_since(self._install, since)

    def _has_engaged(self, page: Page, known: Known, sent_at: int) -> bool | None:
        campaign, since = self.question.campaign, sent_at - self._store.env.delay(CLOCKS_APART)
        own = [e for e in known.events if evidence.is_for(e, campaign) and e.at >= since]
        if any(each.type in self._types for each in own):
            return True
        is_in_feed = any(each.type in evidence.OF_SENDING for each in own)
        return False if self._may_say_no(page, sent_at, is_in_feed=is_in_feed) else None

    def _may_say_no(self, page: Page, sent_at: int, *, is_in_feed: bool = False) -> bool:
        feed, (first, *more) = self._feed, self._types
        if (missed := feed.missed.get(self._campaign)) is None:
            return False
        since = sent_at or page.arrived - self._store.env.retention
        types = [first, *(each for each in more if each in feed.through | feed.gaps)]  # if exported
        return (is_in_feed or feed.begins <= (sent_at or page.arrived)) and all(
            feed.has_read(each, since, self._until(page)) and missed.get(each, -1) < sent_at
            for each in types
        )

    def _is_read_past(self, page: Page) -> bool:
        return self._feed.through.get(self._types[0], 0) >= self._until(page)

    def _until(self, page: Page) -> int:
        return page.arrived + 1 + int(self._store.env.scaled(self.question.wait_hours * 3600))

    def _asked_to(self, page: Page) -> int:
        return page.asked_to if page.asked_under == self._terms(page) else 0

    def _terms(self, page: Page) -> str:
        revision = self._feed.revision if self._is_read_past(page) else None
        is_last = time.time() >= self._brakes.too_old_at(page)
        return sha256(repr([self.question, revision, is_last]).encode()).hexdigest()[:16]
