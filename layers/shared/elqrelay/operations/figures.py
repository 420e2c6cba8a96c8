"""Keeps Responsys's figures for each sending step. One sweep asks, and a later one collects."""

import json
import time
from contextlib import suppress
from datetime import UTC, datetime

from elqrelay.errors import NotAuthorised, Refused, Unavailable, VendorError
from elqrelay.installs.connections import WEB_TIMEOUT, Connections
from elqrelay.installs.sealing import unsealed
from elqrelay.outcome import Outcome
from elqrelay.responsys import ReportQuery, RequestExpired, Responsys
from elqrelay.responsys.reports import MAX_SPAN, Channel
from elqrelay.sdk.registry import App
from elqrelay.sdk.verdicts import Misconfigured
from elqrelay.store import Store
from elqrelay.store.instances import Instance
from elqrelay.telemetry import describe, logger

INTERVAL = 6 * 3600


def refresh(store: Store, app: App, install: str) -> None:
    """Responsys allows few reports a minute, so this asks for one at most."""
    connections = Connections(store, install, timeout=WEB_TIMEOUT)
    steps = [(step, _campaign(app, unsealed(store, step))) for step in store.instances.of(install)]
    try:
        for step, _ in steps:
            if step.report:
                _collect(store, connections, step)
        for step, campaign in steps:
            if campaign and not step.report and _is_due(store, step):
                _request(store, connections, step, campaign)
                return
    except VendorError as error:
        logger.warning("Kept the old figures", install=install, error=describe(error))


def _campaign(app: App, step: Instance) -> str:
    service = app.get(step.service)
    with suppress(Misconfigured):
        if service and service.sends:
            return str(getattr(service.parse(step.settings), "campaign", None) or "")
    return ""


def _is_due(store: Store, step: Instance) -> bool:
    """True if the step has sent in the report's span, and began at least an interval ago."""
    now, interval = time.time(), store.env.scaled(INTERVAL)
    if now < step.visited_at + interval:
        return False
    began = now
    for page in store.pages.of(step.install, step.id):
        if page.counts.get(Outcome.DONE) and page.received > now - MAX_SPAN.total_seconds():
            began = min(began, page.received)
            if now >= began + interval:
                return True
    store.instances.update(step, visited_at=int(began))  # nothing can be due any sooner
    return False


def _request(store: Store, connections: Connections, step: Instance, campaign: str) -> None:
    store.instances.update(step, visited_at=int(time.time()))  # a failure waits its turn too
    responsys, today = connections.responsys, datetime.now(UTC).date()
    query = ReportQuery(today - MAX_SPAN, today, _channel(responsys, campaign), campaign)
    asked = {"campaign": campaign, "request": responsys.reports.request(query)}
    store.instances.update(step, report=json.dumps(asked))


def _channel(responsys: Responsys, campaign: str) -> Channel:
    with suppress(Refused):  # an account without SMS
        if any(each.name == campaign for each in responsys.campaigns("sms")):
            return "sms"
    return "email"


def _collect(store: Store, connections: Connections, step: Instance) -> None:
    asked, now = json.loads(step.report or ""), int(time.time())
    if now > step.visited_at + store.env.scaled(INTERVAL):
        store.instances.update(step, report=None)
        return
    try:
        report = connections.responsys.reports.collect(asked["request"])
    except VendorError as error:
        only_the_poll = isinstance(error, Unavailable | NotAuthorised)
        if isinstance(error, RequestExpired) or not only_the_poll:
            store.instances.update(step, report=None)
        raise
    if report and report.complete:
        totals = {name: round(total) for name, total in report.totals.items()}
        figures = {"campaign": asked["campaign"], "fetched": now, "totals": totals}
        store.instances.update(step, report=None, figures=json.dumps(figures))
    elif report:  # it was cut short, so its totals would be wrong
        store.instances.update(step, report=None)
