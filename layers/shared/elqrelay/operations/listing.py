"""A page's records one by one, as an operator or a marketer is shown them."""

import json
from collections.abc import Iterator
from datetime import UTC, datetime
from typing import NamedTuple

from elqrelay.outcome import Outcome
from elqrelay.people.evidence import NOT_SENT
from elqrelay.sdk.fields import ID
from elqrelay.store import Store, reports
from elqrelay.store.events import Type
from elqrelay.store.formats import Unreadable
from elqrelay.store.pages import TO, Page, Values


class Listed(NamedTuple):
    record: str
    outcome: str
    reason: str
    unreported: str
    address: str
    received: str
    retried: str
    ended: str
    answer: str = ""


def records(store: Store, page: Page) -> Iterator[Listed]:
    """A page's objects can expire a little before it does."""
    try:
        yield from _records(store, page)
    except Unreadable as error:
        yield Listed("all", "", str(error), "", "", _time(page.arrived), "", "")


def _records(store: Store, page: Page) -> Iterator[Listed]:
    refused, journal = reports.unreported(page), store.journals.read(page)
    times = _time(page.arrived), _time(page.first_received and page.received)
    if page.blanket:
        untold = next(iter(refused.values()), "")
        yield Listed("all", page.blanket, page.reasons[0][1], untold, "", *times, "")
    results, events = reports.results(page, journal), store.funnels.of_page(page.id)
    for at in reports.unfed(page):
        if at in results and results[at].outcome == Outcome.DONE:
            del results[at]
    for at, values in enumerate(store.pages.records(page)):
        result = results.get(at)
        outcome, reason = (str(result.outcome), result.reason) if result else ("waiting", "")
        is_unsent = any(events.has(type, at) for type in NOT_SENT) and not events.has(Type.SENT, at)
        if outcome == Outcome.DONE and is_unsent:
            reason = "Accepted, but then Responsys did not send it"
        ended = _time(journal.settled_at(at)) if result else ""
        answer = reports.answer(result) if result else ""
        yield Listed(
            values[ID],
            outcome,
            reason,
            refused.get(at, ""),
            _address(values),
            *times,
            ended,
            answer,
        )


def _address(values: Values) -> str:
    """A step that messages nobody, or the first release, did not note whom a record was for."""
    if TO not in values and "send" in values:
        return str(json.loads(values["send"])["email"])
    addresses = (value for key, value in values.items() if "C_EmailAddress" in key)
    return values.get(TO) or next(addresses, "")


def _time(moment: int) -> str:
    return datetime.fromtimestamp(moment, UTC).isoformat() if moment else ""
