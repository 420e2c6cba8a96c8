"""The scheduled round: resumes pages that have stopped, and keeps each install in order."""

import time
from collections.abc import Callable
from functools import partial

from elqrelay.pipeline import eloqua_access, figures, installing
from elqrelay.pipeline.connections import WEB_TIMEOUT, vendor_http
from elqrelay.pipeline.intake import FIRST_CHECK
from elqrelay.sdk.registry import App
from elqrelay.store import Store
from elqrelay.store.environment import DAY
from elqrelay.store.installs import Install
from elqrelay.store.pages import Page, State
from elqrelay.telemetry import count, log_failure, logger

HOUR = 3600
IDLE_TOKENS = 7 * DAY  # a refresh token lapses after a year unused


def sweep(store: Store, app: App, deadline: float) -> None:
    """Whatever is looked at goes to the back of its list, so running out of time skips nothing."""
    now = time.time()
    stalled = 0
    for page in store.pages.open(due_by=now):
        stalled += is_stalled(store, page)
        _isolated(partial(_check_page, store, page))
        if time.time() > now + (deadline - now) / 3:
            break
    count("StalledPages", stalled)
    for install in store.installs.due(by=now):
        _isolated(partial(_check_install, store, app, install, deadline))
        if time.time() > now + (deadline - now) * 2 / 3:
            break


def is_stalled(store: Store, page: Page) -> bool:
    """Open for an hour with an error to show for it, or for six with none."""
    limit = store.env.scaled(HOUR if page.problem or page.run > 2 else 6 * HOUR)
    return page.state != State.HELD and time.time() > page.received + limit


def _isolated(check: Callable[[], None]) -> None:
    try:
        check()
    except Exception as error:
        log_failure("A check failed", error)


def _check_page(store: Store, page: Page) -> None:
    store.pages.update(page, due=int(time.time() + store.env.scaled(FIRST_CHECK)))
    changes = {}
    if page.state == State.HELD:
        feeder = store.instances.get(page.install, page.instance)
        if feeder and not feeder.active:
            return
        changes["state"] = State.REPORTING
    elif store.runs.is_running(page):
        return
    if store.pages.next_run(page, **changes):
        store.runs.start(page)
        logger.warning("Resumed a page", install=page.install, execution=page.execution)


def _check_install(store: Store, app: App, install: Install, deadline: float) -> None:
    now = int(time.time())
    if install.uninstalled_at:
        erased = installing.erase(store, install.id, min(now + 10, deadline - 5))
        if erased and now > install.uninstalled_at + store.env.scaled(HOUR):
            store.installs.forget(install)  # by now no worker can still be writing for it
        return
    store.installs.update(install, due=now)
    for instance in store.instances.of(install.id):
        service = app.get(instance.service)
        every = service and service.every and store.env.scaled(service.every.total_seconds())
        if every and instance.active and now >= instance.visited_at + every * 0.95:
            poll = {"install": install.id, "instance": instance.id, "records": []}
            store.feed_queue.send(poll)
            store.instances.update(instance, visited_at=now)
    _isolated(partial(figures.refresh, store, app, install.id))
    if now > install.tokens_checked_at + store.env.scaled(HOUR):
        store.installs.update(install, tokens_checked_at=now)
        _renew_idle_tokens(store, install)


def _renew_idle_tokens(store: Store, install: Install) -> None:
    """Refused tokens are tried again too: a wrong client secret may have been put right."""
    stored = store.vault.get(install.id, eloqua_access.TOKENS)
    if stored and (stored.problem or time.time() > stored.saved_at + store.env.scaled(IDLE_TOKENS)):
        store.vault.flag(stored, "")
        tokens = eloqua_access.SharedTokens(store, install, vendor_http(store, WEB_TIMEOUT))
        tokens.renew(store.vault.read(stored)["access"])
