"""Settles unknown sends by the feed's rows. A missing row proves nothing."""

import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from itertools import groupby

from elqrelay.outcome import Outcome, Result
from elqrelay.people import evidence
from elqrelay.store import Store
from elqrelay.store.events import Known, Type
from elqrelay.store.feeds import Doubt, Feed
from elqrelay.store.formats import Unreadable
from elqrelay.store.journal import Conflict, is_whole
from elqrelay.store.lanes import Lane
from elqrelay.store.pages import CLOSED, Page, State

SENT = Result(Outcome.DONE, "Responsys's event files show that it was sent")
TWINS_APART = 60  # seconds, within which the rows of twin profiles are taken to be


def settle(store: Store, feed: Feed, stop_at: float) -> bool:
    """True if some doubts must be looked at again even if no file comes."""
    is_unfinished = False
    for id, group in groupby(store.feeds.doubts(feed.install), lambda each: each.page_id):
        if time.time() > stop_at:
            return True
        page, doubts = store.pages.get(id), list(group)
        if page and page.state not in CLOSED:
            is_unfinished = True
            continue
        try:
            waiting = _settle_page(store, feed, page, doubts) if page else []
        except Conflict:  # with an operator's retry
            is_unfinished = True
            continue
        store.feeds.remove(each for each in doubts if each not in waiting)
    return is_unfinished


def _settle_page(store: Store, feed: Feed, page: Page, doubts: list[Doubt]) -> list[Doubt]:
    """Returns those that wait for more of the feed."""
    waiting: list[Doubt] = []
    with suppress(Unreadable):
        journal = store.journals.read(page)
        if not is_whole(page, journal):
            return []
        unknown = {at for at, each in journal.results.items() if evidence.may_settle(each)}
        doubts = [each for each in doubts if each.position in unknown - set(journal.erased)]
        by_time: dict[int, dict[int, Result]] = defaultdict(dict)
        for doubt, result in _verdicts(store, feed, page, doubts):
            if not result:
                waiting.append(doubt)
            elif result != journal.results[doubt.position]:
                by_time[journal.settled_at(doubt.position)][doubt.position] = result
        for sent_at, results in by_time.items():  # which limits and lookups go by
            store.journals.record(journal, results, at=sent_at)
        if journal.length > page.reports_through:
            line = Lane.for_page(page).line
            store.lines.join(page, line, state=State.WORKING, **store.pages.opened())
            store.wake(page)
    return waiting


def _verdicts(
    store: Store, feed: Feed, page: Page, doubts: list[Doubt]
) -> Iterator[tuple[Doubt, Result | None]]:
    """None is for one that only needs `SENT` to be read further."""
    people = store.events.about(feed.install, (each.person for each in doubts))
    for doubt in doubts:
        known = people[doubt.person]
        if not (mark := next((m for m in known.marks if m.record == doubt.record), None)):
            continue
        if any(row.type == Type.SENT for row in evidence.certain_rows(mark, known)):
            yield doubt, SENT
        elif (row := evidence.why_not_sent(mark, known)) and _is_only_try(page, doubt, known):
            is_proved = feed.has_read(Type.SENT, mark.at, row.at + store.env.delay(TWINS_APART))
            missed = feed.missed.get(doubt.campaign.casefold(), {})
            is_proved &= missed.get(Type.SENT, 0) < mark.at
            yield doubt, Result(Outcome.REJECTED, evidence.in_words(row)) if is_proved else None


def _is_only_try(page: Page, doubt: Doubt, known: Known) -> bool:
    """Otherwise an earlier attempt, or a row that was put down to a later send, may be this one."""
    sent = (each for each in known.of_type(Type.SENT) if evidence.is_for(each, doubt.campaign))
    is_sent_since = any(each.at >= doubt.at - evidence.SKEW for each in sent)
    return not (is_sent_since or doubt.position in (page.maybe_sent or ()))
