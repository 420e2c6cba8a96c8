"""The open records of the pages in a lane, oldest first, read as they are needed."""

import time
from collections import deque
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from elqrelay import waits
from elqrelay.outcome import Outcome, Result
from elqrelay.people.brakes import Brakes, Cause, Hold
from elqrelay.sdk.records import Record
from elqrelay.store import Store, lines
from elqrelay.store.formats import Unreadable
from elqrelay.store.journal import ERASED_REASON, Batch, Conflict, Journal, is_whole
from elqrelay.store.lanes import Lane
from elqrelay.store.lines import Waiting
from elqrelay.store.pages import ERASED, Page, Values
from elqrelay.telemetry import count


@dataclass(eq=False)
class OpenPage:
    waiting: Waiting
    journal: Journal
    records: list[Values] = field(repr=False)
    untaken: deque[int]
    unsettled: int


class OpenRecord(NamedTuple):
    """A record that has no outcome yet, and where it is kept."""

    opened: OpenPage
    position: int

    @property
    def page(self) -> Page:
        return self.opened.waiting.page

    @property
    def values(self) -> Values:
        return self.opened.records[self.position]

    @property
    def crashes(self) -> int:
        return self.opened.journal.crashes[self.position]


Inputs = Mapping[OpenRecord, Record]
"""Some records, each as its service is given it."""


@dataclass(frozen=True)
class Claim:
    """A claim on some records: a batch in each of their pages, and the records' places in it."""

    parts: list[tuple[Journal, Batch, list[int]]]


class Backlog:
    """A page is handed over, or goes to a later place, once each open record has been tried.

    `collect` polls a page's asynchronous requests. `needs_reading` says whether Eloqua must be
    asked about a record again. `progress` counts the records and pages that have been dealt with,
    and `held` the pages that have left the lane to wait.
    """

    def __init__(
        self,
        store: Store,
        pages: Iterable[Waiting],
        brakes: Brakes,
        *,
        collect: Callable[[Journal], None],
        hand_over: Callable[[Waiting, Journal], None],
        needs_reading: Callable[[Page, Values], bool] = lambda page, values: False,
    ) -> None:
        self.progress = self.held = 0
        self._store = store
        self._pages = deque(pages)
        self._brakes = brakes
        self._collect = collect
        self._hand_over = hand_over
        self._needs_reading = needs_reading
        self._current: OpenPage | None = None

    def take(self, most: int) -> list[OpenRecord]:
        records: list[OpenRecord] = []
        while len(records) < most:
            if self._current and self._current.untaken:
                records.append(OpenRecord(self._current, self._current.untaken.popleft()))
            elif self._pages:
                waiting, self._current = self._pages.popleft(), None
                try:
                    self._current = self._open(waiting)
                except Unreadable as error:
                    self._store.lines.set_aside(waiting, error)
            else:
                break
        return records

    def offer(self, inputs: Inputs, ask_service: Callable[[Inputs], None]) -> None:
        """Have the service asked about those that are ready for it, which is usually all."""
        ask_service(inputs)

    def hold_all(self, pages: Iterable[Waiting]) -> None:
        """For a brake that has come on, or been met, since these were first opened."""
        self._pages, self._current = deque(pages), None
        with suppress(Conflict):
            self.take(1)

    def time_left(self, records: Sequence[OpenRecord]) -> float:
        """The seconds until the first of these is too old to send, before any time scale."""
        soonest = min(self._brakes.send_by(each.waiting.page) for each in _by_page(records))
        return (soonest - time.time()) / self._store.env.time_scale

    def record(self, results: Mapping[OpenRecord, Result]) -> None:
        """Settle records for which nothing had to be done."""
        records = list(results)
        for opened, places in _by_page(records).items():
            own = {records[place].position: results[records[place]] for place in places}
            self._store.journals.record(opened.journal, own)
        self.settled(records)

    def claim(self, records: Sequence[OpenRecord], *, repeatable: bool, deadline: int) -> Claim:
        pages = _by_page(records)
        parts = [
            (o.journal, [records[at].position for at in places]) for o, places in pages.items()
        ]
        batches = self._store.journals.claim(parts, repeatable=repeatable, deadline=deadline)
        journals = (journal for journal, _ in parts)
        return Claim(list(zip(journals, batches, pages.values(), strict=True)))

    def finish(self, claim: Claim, results: Sequence[Result]) -> None:
        self._store.journals.finish(
            [(journal, batch, [results[at] for at in own]) for journal, batch, own in claim.parts]
        )

    def suspend(self, claim: Claim, pending: str, notes: Sequence[str], day: int | None) -> None:
        self._store.journals.suspend(claim.parts, pending, notes, day)

    def settled(self, records: Sequence[OpenRecord]) -> None:
        """This worker has no more to do for these."""
        self.progress += len(records)
        for opened, places in _by_page(records).items():
            opened.unsettled -= len(places)
            if not opened.unsettled:
                self._pass_on(opened.waiting, opened.journal)

    def _open(self, waiting: Waiting) -> OpenPage | None:
        page, journal = waiting.page, self._store.journals.read(waiting.page)
        hold = self._brakes.hold()
        if hold or all(journal.deferrals[at] for at in journal.open):  # sending comes first
            self._collect(journal)
        values = self._end_what_may_not_go(page, journal, held=bool(hold))
        if not (positions := journal.open):
            self._pass_on(waiting, journal)
        elif hold:
            self._hold(waiting, journal, hold)
        elif not page.rereading and self._needs_reading(page, values[positions[0]]):
            self._move_aside(waiting)
        elif not (positions := self._worth_trying(page, journal)):
            self._pass_on(waiting, journal)
        else:
            return OpenPage(waiting, journal, values, deque(positions), len(positions))
        return None

    def _end_what_may_not_go(self, page: Page, journal: Journal, *, held: bool) -> list[Values]:
        """Returns the page's records, if any is left to send."""
        if not (positions := journal.open):
            return []
        ending = self._ending(page, journal, held=held)
        records = [] if ending else self._store.pages.records(page)
        erased = Result(Outcome.SUPPRESSED, ERASED_REASON)
        if ended := {at: ending or erased for at in positions if ending or ERASED in records[at]}:
            self._store.journals.record(journal, ended)
        return records

    def _ending(self, page: Page, journal: Journal, *, held: bool) -> Result | None:
        brakes = self._brakes
        return brakes.ending(page, held=held) if is_whole(page, journal) else brakes.too_old()

    def _worth_trying(self, page: Page, journal: Journal) -> list[int]:
        return journal.open

    def _hold(self, waiting: Waiting, journal: Journal, hold: Hold, **more: object) -> None:
        page, store = waiting.page, self._store
        self.progress += 1
        if journal.in_flight:  # Responsys keeps an answer only so long
            self._come_back(waiting, self._until_poll(journal))
            return
        changes = self._brakes.holding(page, hold) | more
        store.lines.move(waiting, lines.BRAKED + page.instance, page.received, **changes)
        self.held += 1
        if hold.cause == Cause.DAILY_LIMIT:
            count("DailyLimitReached")

    def _move_aside(self, waiting: Waiting) -> None:
        """Eloqua can take hours to answer, and the pages behind this one need not wait for it."""
        page = waiting.page
        self.progress += 1
        line = Lane.for_page(replace(page, rereading=True)).line
        if self._store.lines.move(waiting, line, page.received, rereading=True):
            self._store.wake(page)

    def _pass_on(self, waiting: Waiting, journal: Journal) -> None:
        self.progress += 1
        if self._is_ready_to_report(waiting.page, journal):
            self._hand_over(waiting, journal)
        else:
            self._put_off(waiting, journal)

    def _is_ready_to_report(self, page: Page, journal: Journal) -> bool:
        return not (journal.in_flight or journal.open)

    def _put_off(self, waiting: Waiting, journal: Journal) -> None:
        if not journal.open:
            self._come_back(waiting, self._until_poll(journal))
        else:
            deferrals = self._deferrals(journal)
            self._come_back(waiting, waits.backoff(deferrals) if deferrals else 0)

    def _deferrals(self, journal: Journal) -> int:
        """The page comes back when its least deferred record is due."""
        return min(journal.deferrals[position] for position in journal.open)

    def _come_back(self, waiting: Waiting, seconds: float) -> None:
        later = time.time() + self._store.env.scaled(seconds)
        self._store.lines.move(waiting, waiting.ticket.line, later)

    def _until_poll(self, journal: Journal) -> float:
        waited = time.time() - max(batch.at for batch in journal.in_flight)
        return waits.between_polls(waited / self._store.env.time_scale)


def _by_page(records: Sequence[OpenRecord]) -> dict[OpenPage, list[int]]:
    pages: dict[OpenPage, list[int]] = {}
    for place, record in enumerate(records):
        pages.setdefault(record.opened, []).append(place)
    return pages
