"""Where a page goes once its records have outcomes: to be reported, or else to be closed."""

from collections.abc import Callable

from elqrelay.delivery import queued_sends
from elqrelay.people import scrubbing
from elqrelay.store import Store, reports
from elqrelay.store.instances import FEEDBACK, SEND_QUEUE, Instance
from elqrelay.store.journal import Journal
from elqrelay.store.lines import Waiting
from elqrelay.store.pages import State, closed
from elqrelay.telemetry import logger

Route = Callable[[Store, Waiting, Journal], bool]
"""False means that somebody else has moved the page."""


def hand_over(store: Store, step: Instance | None, waiting: Waiting, journal: Journal) -> None:
    page, since = waiting.page, waiting.page.reported_through
    if _route(step)(store, waiting, journal):
        reports.count_outcomes(journal, since)
        logger.info("Delivered", execution=page.execution, page=page.page, outcomes=page.counts)


def _route(step: Instance | None) -> Route:
    if step and step.service == SEND_QUEUE:
        return _to_event_bus
    is_opting_out = step and step.service == FEEDBACK and step.kind != "feeder"
    return _to_nobody if is_opting_out else _to_eloqua


def _to_eloqua(store: Store, waiting: Waiting, journal: Journal) -> bool:
    line, changes = reports.ready_to_report(waiting.page, journal)
    return bool(store.lines.move(waiting, line, waiting.page.received, **changes))


def _to_event_bus(store: Store, waiting: Waiting, journal: Journal) -> bool:
    queued_sends.publish(store, waiting.page, reports.untold(waiting.page, journal))
    return _close(store, waiting, journal)


def _to_nobody(store: Store, waiting: Waiting, journal: Journal) -> bool:
    if is_closed := _close(store, waiting, journal):
        scrubbing.catch_up(store, waiting.page)
    return is_closed


def _close(store: Store, waiting: Waiting, journal: Journal) -> bool:
    _, changes = reports.ready_to_report(waiting.page, journal)
    changes |= closed(State.FINISHED) | {"reported_through": journal.length}
    return store.lines.leave(waiting, **changes)
