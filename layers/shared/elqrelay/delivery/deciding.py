"""The backlog of a decision that waits for events. Its pages are reported a part at a time."""

from collections.abc import Callable
from itertools import groupby
from typing import Any

from elqrelay.delivery.awaiting import Awaiting
from elqrelay.delivery.backlog import Backlog, Inputs
from elqrelay.outcome import Result
from elqrelay.sdk.records import Record
from elqrelay.store import lines, reports
from elqrelay.store.journal import Journal, is_whole
from elqrelay.store.lines import Waiting
from elqrelay.store.pages import Page


class DecisionBacklog(Backlog):
    def __init__(self, awaiting: Awaiting, *backlog: Any, **options: Any) -> None:
        super().__init__(*backlog, **options)
        self._awaiting = awaiting

    def offer(self, inputs: Inputs, ask_service: Callable[[Inputs], None]) -> None:
        """The service is asked only about those whose wait has ended."""
        for _, of_a_page in groupby(inputs, lambda each: each.opened):
            self._decide({each: inputs[each] for each in of_a_page}, ask_service)

    def _decide(self, inputs: Inputs, ask_service: Callable[[Inputs], None]) -> None:
        records = {each.position: each for each in inputs}
        last = records[max(records)]
        answers = self._awaiting.answer(last.page, {at: inputs[r] for at, r in records.items()})
        last.opened.unsettled += 1  # so that the page stays until its progress has been noted
        self.record({records[at]: a for at, a in answers.items() if isinstance(a, Result)})
        ask_service({records[at]: a for at, a in answers.items() if isinstance(a, Record)})
        left_open = [at for at in answers if at not in last.opened.journal.results]
        self._awaiting.asked(last.page, last.position, left_open)
        self.settled([last, *(records[at] for at in records.keys() - answers.keys())])

    def _worth_trying(self, page: Page, journal: Journal) -> list[int]:
        return self._awaiting.worth_asking(page, journal)

    def _ending(self, page: Page, journal: Journal, *, held: bool) -> Result | None:
        ending = super()._ending(page, journal, held=held)
        is_only_late = ending and not (ending.final or held) and is_whole(page, journal)
        return None if is_only_late and self._awaiting.owes_a_look(page, journal) else ending

    def _is_ready_to_report(self, page: Page, journal: Journal) -> bool:
        has_answers = page.asked_under and reports.untold(page, journal)
        return not journal.in_flight and bool(has_answers or not journal.open)

    def _put_off(self, waiting: Waiting, journal: Journal) -> None:
        page, store = waiting.page, self._store
        if not self._awaiting.has_asked_all(page, journal):
            super()._put_off(waiting, journal)
            return
        hold, changes = self._awaiting.hold(page)
        self._hold(waiting, journal, hold, **changes)
        if self._awaiting.has_news(page):
            held = store.lines.place(page, lines.BRAKED + page.instance)
            store.lines.move(held, waiting.ticket.line, page.received, **store.pages.released())

    def _deferrals(self, journal: Journal) -> int:
        """Those that wait for events have none, and are no reason to hurry."""
        return max(journal.deferrals[position] for position in journal.open)
