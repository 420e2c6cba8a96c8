"""How much may be sent: the daily limit, repeats and the frequency cap.

A worker writes its mark on a person before it reads theirs, so of two that race, one at least sees
the other. A mark counts only if its journal says that the message may have gone, and until the
journal says either way, the other waits. So a dead worker has nothing to undo.
"""

import time
from collections.abc import Collection, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

from pydantic import BaseModel

from elqrelay.outcome import MAY_HAVE_GONE, NOT_TRIED, Outcome, Result, deferred
from elqrelay.people.brakes import Held
from elqrelay.people.history import Fate, fates
from elqrelay.people.policy import Policy
from elqrelay.sdk.settings import is_transactional, repeat_after_days
from elqrelay.store import Store
from elqrelay.store.environment import DAY
from elqrelay.store.ledger import Entry
from elqrelay.store.pages import PageId
from elqrelay.store.table import READERS, Key

UNDECIDED = deferred("Another message to this person is on its way")


class Limits:
    """For one batch at a time. Whatever it admits is claimed by `deadline`, or never."""

    def __init__(
        self, store: Store, install: str, policy: Policy, settings: BaseModel, deadline: int
    ) -> None:
        self._store = store
        self._install = install
        self._deadline = deadline
        self._promotional = not is_transactional(settings)
        self._daily_limit = policy.daily_limit if self._promotional else None
        self._cap = policy.frequency_cap if self._promotional else None
        self._repeat_after = repeat_after_days(settings)
        self._counted = 0
        self._looks_back = bool(self._cap or self._repeat_after)
        self._marks: list[Entry] = []
        self._written: set[Key] = set()
        self.day: int | None = None  # that the batch is counted against, if any

    def admit(self, messages: Sequence[Sequence[Entry]]) -> list[Result | None]:
        """None for each that may go. A message has an entry for each name that its person has."""
        counts, limit = self._store.daily_counts, self._daily_limit
        if messages and limit is not None and counts.used(self._install, counts.today()) >= limit:
            raise Held
        marks = {at: list(map(self._mark, messages[at])) for at in self._one_to_a_person(messages)}
        self._marks = [mark for own in marks.values() for mark in own]
        objections = {}
        if self._looks_back:
            self._write(self._marks)
            objections = self._objections(self._marks)
        answers: list[Result | None] = [NOT_TRIED] * len(messages)
        going = []
        for at, own in marks.items():
            if found := [objections[mark.key] for mark in own if mark.key in objections]:
                answers[at] = found[0]
            else:
                going.append(at)
        for at in going[: self._count(len(going))]:
            answers[at] = None
        return answers

    def mark(self, records: Collection[tuple[PageId, int]]) -> None:
        """Just before their claim, so that a batch that must wait for the allowance writes none."""
        self._write([m for m in self._marks if (m.page_id, m.position) in records])

    def withdraw(self, records: Collection[tuple[PageId, int]]) -> None:
        """Once the journal says that these were not sent. Their marks could outlast it."""
        written = (each for each in self._marks if each.key in self._written)
        self._store.ledger.remove(m for m in written if (m.page_id, m.position) in records)

    def settle(self, sent: int) -> None:
        """Only so many of the batch may have gone."""
        unsent, self._counted = self._counted - sent, 0
        self._marks, self._written = [], set()
        if unsent > 0 and self.day is not None:
            self._store.daily_counts.give_back(self._install, self.day, unsent)

    def settle_test(self, outcome: Outcome) -> None:
        """A test has no journal, so its outcome goes in the ledger itself."""
        if has_gone := outcome in MAY_HAVE_GONE:
            entries = (replace(each, is_mark=False, outcome=outcome) for each in self._marks)
            self._store.ledger.add(entries)
        else:
            self._store.ledger.remove(self._marks)
        self.settle(int(has_gone))

    def _write(self, marks: list[Entry]) -> None:
        self._store.ledger.add(each for each in marks if each.key not in self._written)
        self._written.update(each.key for each in marks)

    def _mark(self, entry: Entry) -> Entry:
        now = int(time.time())
        mark = replace(entry, is_mark=True, promotional=self._promotional)
        return replace(mark, at=now, until=self._deadline, expires=now + self._store.env.retention)

    def _one_to_a_person(self, messages: Sequence[Sequence[Entry]]) -> list[int]:
        """Two in one batch would each wait for the other."""
        seen: set[str] = set()
        places = []
        for at, entries in enumerate(messages):
            people = {each.person for each in entries}
            if not (seen & people and self._looks_back):
                places.append(at)
            seen |= people
        return places

    def _count(self, wanted: int) -> int:
        if self._daily_limit is None or not wanted:
            return wanted
        counts = self._store.daily_counts
        self.day = counts.today()
        self._counted = counts.take(self._install, self.day, wanted, self._daily_limit)
        return self._counted

    def _objections(self, marks: list[Entry]) -> dict[Key, Result]:
        with ThreadPoolExecutor(READERS) as threads:
            others = list(threads.map(self._others, marks))
        # The journals are asked only about people who are at a limit if every mark counts.
        doubtful = [(m, own) for m, own in zip(marks, others, strict=True) if self._breach(m, own)]
        rivals = [rival for _, own in doubtful for rival in own]
        known = dict(zip((each.key for each in rivals), fates(self._store, rivals), strict=True))
        objections = {}
        for mark, own in doubtful:
            sent = [each for each in own if _counts(each, known[each.key])]
            undecided = [each for each in own if _may_yet_count(each, known[each.key])]
            if reason := self._breach(mark, sent):
                objections[mark.key] = Result(Outcome.SUPPRESSED, reason)
            elif self._breach(mark, sent + undecided):
                objections[mark.key] = UNDECIDED
        return objections

    def _others(self, mark: Entry) -> list[Entry]:
        days = max(self._repeat_after or 0, self._cap.days if self._cap else 0)
        found = self._within(days, self._store.ledger.of(self._install, mark.person, marks=True))
        others = (each for each in found if each.dial == mark.dial and each.key != mark.key)
        # Where both addresses are known, they decide: two lists can have the same customer id.
        return [each for each in others if not (each.is_alias and mark.is_alias)]

    def _breach(self, mark: Entry, sent: list[Entry]) -> str:
        campaign, cap = (mark.campaign.casefold(), mark.is_event), self._cap
        if (days := self._repeat_after) and any(
            (each.campaign.casefold(), each.is_event) == campaign
            for each in self._within(days, sent)
        ):
            return f"Had this campaign in the last {days} days"
        if cap and sum(each.promotional for each in self._within(cap.days, sent)) >= cap.messages:
            return f"At the frequency cap of {cap.messages} in {cap.days} days"
        return ""

    def _within(self, days: int, marks: list[Entry]) -> list[Entry]:
        since = time.time() - self._store.env.scaled(days * DAY)
        return [each for each in marks if each.at > since]


def _counts(mark: Entry, fate: Fate) -> bool:
    """One with no journal, being a test's or an old one, is taken to have been sent."""
    if fate.page and mark.position in (fate.page.maybe_sent or ()):
        return True
    return fate.was_sent_under(mark) if fate.result else fate.page is None


def _may_yet_count(mark: Entry, fate: Fate) -> bool:
    return bool(fate.page and not fate.result and (fate.in_flight or time.time() < mark.until))
