"""The open records of the pages in a lane, oldest first, read as they are needed."""

import time
from collections import deque
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from elqrelay import waits
from elqrelay.delivery import queued_sends
from elqrelay.delivery.awaiting import Awaiting
from elqrelay.outcome import Outcome, Result
from elqrelay.people import scrubbing
from elqrelay.people.brakes import Brakes, Cause, Hold
from elqrelay.store import Store, lines, reports
from elqrelay.store.formats import Unreadable
from elqrelay.store.instances import FEEDBACK, SEND_QUEUE
from elqrelay.store.journal import ERASED_REASON, Batch, Conflict, Journal, is_whole
from elqrelay.store.lanes import Lane
from elqrelay.store.lines import Waiting
from elqrelay.store.pages import ERASED, Page, State, Values, closed
from elqrelay.telemetry import count, logger


@dataclass(eq=False)
class OpenPage:
    waiting: Waiting
    journal: Journal
    records: list[Values] = field(repr=False)
    untaken: deque[int]
    unsettled: int


class Slot(NamedTuple):
    """One record of one page."""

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


@dataclass(frozen=True)
class Claim:
    """A claim on some slots: a batch in each of their pages, and the slots' places in it."""

    parts: list[tuple[Journal, Batch, list[int]]]


class Backlog:
    """A page moves on, or to a later place in the lane, once each open record has been tried.

    `collect` polls a page's asynchronous requests. `needs_reading` says whether Eloqua must be
    asked about a record again. `progress` counts the records and pages that have been dealt with,
    and `held` the pages that have left the lane to wait on a brake or the feed. Eloqua is not
    told about the records of the app's `own_service`.
    """

    def __init__(
        self,
        store: Store,
        pages: Iterable[Waiting],
        collect: Callable[[Journal], None],
        brakes: Brakes,
        *,
        own_service: str = "",
        needs_reading: Callable[[Page, Values], bool] = lambda page, values: False,
        awaiting: Awaiting | None = None,
    ) -> None:
        self.progress = self.held = 0
        self.awaiting = awaiting
        self._store = store
        self._pages = deque(pages)
        self._collect = collect
        self._brakes = brakes
        self._own_service = own_service
        self._needs_reading = needs_reading
        self._current: OpenPage | None = None

    def take(self, most: int) -> list[Slot]:
        slots: list[Slot] = []
        while len(slots) < most:
            if self._current and self._current.untaken:
                slots.append(Slot(self._current, self._current.untaken.popleft()))
            elif self._pages:
                waiting, self._current = self._pages.popleft(), None
                try:
                    self._current = self._open(waiting)
                except Unreadable as error:
                    self._store.lines.set_aside(waiting, error)
            else:
                break
        return slots

    def hold_all(self, pages: Iterable[Waiting]) -> None:
        """For a brake that has come on, or been met, since these were first opened."""
        self._pages, self._current = deque(pages), None
        with suppress(Conflict):
            self.take(1)

    def time_left(self, slots: Sequence[Slot]) -> float:
        """The seconds until the first of these is too old to send, before any time scale."""
        soonest = min(self._brakes.send_by(each.waiting.page) for each in _by_page(slots))
        return (soonest - time.time()) / self._store.env.time_scale

    def record(self, results: Mapping[Slot, Result]) -> None:
        """Settle records for which nothing had to be done."""
        slots = list(results)
        for opened, places in _by_page(slots).items():
            own = {slots[place].position: results[slots[place]] for place in places}
            self._store.journals.record(opened.journal, own)
        self.settled(slots)

    def claim(self, slots: Sequence[Slot], *, repeatable: bool, deadline: int) -> Claim:
        pages = _by_page(slots)
        parts = [(o.journal, [slots[at].position for at in places]) for o, places in pages.items()]
        batches = self._store.journals.claim(parts, repeatable=repeatable, deadline=deadline)
        journals = (journal for journal, _ in parts)
        return Claim(list(zip(journals, batches, pages.values(), strict=True)))

    def finish(self, claim: Claim, results: Sequence[Result]) -> None:
        self._store.journals.finish(
            [(journal, batch, [results[at] for at in own]) for journal, batch, own in claim.parts]
        )

    def suspend(self, claim: Claim, pending: str, notes: Sequence[str], day: int | None) -> None:
        self._store.journals.suspend(claim.parts, pending, notes, day)

    def settled(self, slots: Sequence[Slot]) -> None:
        """This worker has no more to do for these."""
        self.progress += len(slots)
        for opened, places in _by_page(slots).items():
            opened.unsettled -= len(places)
            if not opened.unsettled:
                self._pass_on(opened.waiting, opened.journal)

    def _open(self, waiting: Waiting) -> OpenPage | None:
        page, journal = waiting.page, self._store.journals.read(waiting.page)
        hold = self._brakes.hold()
        if hold or all(journal.deferrals[at] for at in journal.open):  # sending comes first
            self._collect(journal)
        records = self._end_what_may_not_go(page, journal, held=bool(hold))
        if not (positions := journal.open):
            self._pass_on(waiting, journal)
        elif hold:
            self._hold(waiting, journal, hold)
        elif not page.rereading and self._needs_reading(page, records[positions[0]]):
            self._move_aside(waiting)
        elif self.awaiting and not (positions := self.awaiting.worth_asking(page, journal)):
            self._pass_on(waiting, journal)
        else:
            return OpenPage(waiting, journal, records, deque(positions), len(positions))
        return None

    def _end_what_may_not_go(self, page: Page, journal: Journal, *, held: bool) -> list[Values]:
        """Returns the page's records, if any is left to send."""
        if not (positions := journal.open):
            return []
        brakes = self._brakes
        ending = brakes.ending(page, held=held) if is_whole(page, journal) else brakes.too_old()
        is_late = ending and not (ending.final or held) and is_whole(page, journal)
        if is_late and self.awaiting and self.awaiting.owes_a_look(page, journal):
            ending = None
        records = [] if ending else self._store.pages.records(page)
        erased = Result(Outcome.SUPPRESSED, ERASED_REASON)
        if ended := {at: ending or erased for at in positions if ending or ERASED in records[at]}:
            self._store.journals.record(journal, ended)
        return records

    def _hold(self, waiting: Waiting, journal: Journal, hold: Hold, **more: object) -> None:
        page, store = waiting.page, self._store
        self.progress += 1
        if journal.in_flight:  # Responsys keeps an answer only so long
            later = time.time() + store.env.scaled(self._until_poll(journal))
            store.lines.move(waiting, waiting.ticket.line, later)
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
        page, store = waiting.page, self._store
        self.progress += 1
        is_partial = self.awaiting and page.asked_under and reports.untold(page, journal)
        if journal.in_flight or (journal.open and not is_partial):
            if self.awaiting and self.awaiting.has_asked_all(page, journal):
                self._await_feed(waiting, journal, self.awaiting)
            else:
                later = time.time() + store.env.scaled(self._wait(journal))
                store.lines.move(waiting, waiting.ticket.line, later)
            return
        since = page.reported_through
        line, changes = reports.ready_to_report(page, journal)
        if self._own_service == SEND_QUEUE:
            queued_sends.publish(store, page, reports.untold(page, journal))
        if self._own_service:
            changes |= closed(State.FINISHED) | {"reported_through": journal.length}
            moved = store.lines.leave(waiting, **changes)
        else:
            moved = bool(store.lines.move(waiting, line, page.received, **changes))
        if moved and self._own_service == FEEDBACK:
            scrubbing.catch_up(store, page)
        if moved:
            reports.count_outcomes(journal, since)
            logger.info("Delivered", execution=page.execution, page=page.page, outcomes=page.counts)

    def _await_feed(self, waiting: Waiting, journal: Journal, awaiting: Awaiting) -> None:
        page = waiting.page
        hold, changes = awaiting.hold(page)
        self._hold(waiting, journal, hold, **changes)
        if awaiting.has_news(page):
            held = self._store.lines.place(page, lines.BRAKED + page.instance)
            back = self._store.pages.opened() | {"held": "", "problem": ""}
            self._store.lines.move(held, waiting.ticket.line, page.received, **back)

    def _wait(self, journal: Journal) -> float:
        if positions := journal.open:
            counts = [journal.deferrals[position] for position in positions]
            # Those that wait for the feed have none, and are no reason to hurry.
            deferrals = max(counts) if self.awaiting else min(counts)
            return waits.backoff(deferrals) if deferrals else 0
        return self._until_poll(journal)

    def _until_poll(self, journal: Journal) -> float:
        waited = time.time() - max(batch.at for batch in journal.in_flight)
        return waits.between_polls(waited / self._store.env.time_scale)


def _by_page(slots: Sequence[Slot]) -> dict[OpenPage, list[int]]:
    pages: dict[OpenPage, list[int]] = {}
    for place, slot in enumerate(slots):
        pages.setdefault(slot.opened, []).append(place)
    return pages
