"""The scheduled round: restarts lanes and sync runs that have stopped, and tidies each install."""

import time
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import islice
from typing import TypeVar

from elqrelay.installs import eloqua_access, installing
from elqrelay.installs.connections import WEB_TIMEOUT, vendor_http
from elqrelay.installs.executions import Problems
from elqrelay.installs.sealing import seal_earlier
from elqrelay.intake import held
from elqrelay.intake.feeders import release_held
from elqrelay.operations import feeds, figures
from elqrelay.operations.upgrading import adopt
from elqrelay.sdk.registry import App
from elqrelay.store import Store, lines
from elqrelay.store.environment import DAY, HOUR
from elqrelay.store.installs import Install
from elqrelay.store.lanes import Lane
from elqrelay.store.pages import Page
from elqrelay.store.vault import ELOQUA_TOKENS
from elqrelay.telemetry import count, log_failure, logger

IDLE_TOKENS = 7 * DAY  # a refresh token lapses after a year unused
OLDEST_PAGES = 200  # enough to raise the alarm, at a cost that does not grow with the backlog

T = TypeVar("T")


def sweep(store: Store, app: App, deadline: float) -> None:
    """An install that is looked at goes to the back, so running out of time skips none."""
    now = time.time()
    third = (deadline - now) / 3
    _isolated(lambda: count("StalledPages", len(list(stalled(store, limit=OLDEST_PAGES)))))
    for page in _until(now + third, store.pages.left_by_first_release()):
        _isolated(partial(adopt, store, app, page))
    for install in _until(now + 2 * third, store.installs.due(by=now)):
        _isolated(partial(_check_install, store, app, install, deadline))


def stalled(store: Store, limit: int | None = None) -> Iterator[tuple[Page, str]]:
    """Pages that have been open for an hour with a problem to show for it, or for six with none."""
    problems = Problems(store)
    for page in islice(store.pages.late(), limit):
        problem = problems.of(page)
        if problem or time.time() > page.due + store.env.scaled(5 * HOUR):
            yield page, problem


def _until(moment: float, items: Iterable[T]) -> Iterator[T]:
    for item in items:
        yield item
        if time.time() > moment:
            return


def _isolated(check: Callable[[], None]) -> None:
    try:
        check()
    except Exception as error:
        log_failure("A check failed", error)


def _restart(store: Store, install: str) -> None:
    has_syncs = False
    for head in store.lines.heads(install):
        if head.line.startswith(lines.SYNCS):
            has_syncs = True
        elif head.line.startswith(lines.BRAKED):
            _isolated(partial(held.review, store, install, head.instance))
        elif head.line.startswith(lines.HELD):
            feeder = store.instances.get(install, head.instance)
            if feeder is None or feeder.active:
                release_held(store, install, head.instance)
        elif head.line.startswith(lines.LOAD):
            continue  # the feed's reader passes it on
        elif head.at < time.time() and store.lanes.wake(Lane.of(head), sends=head.sends):
            logger.info("Restarted a step", install=install, instance=head.instance)
    if has_syncs and store.sync_runs.refusal(install):
        count("CredentialsLost")
    elif has_syncs and store.sync_runs.wake(install):
        logger.info("Restarted the syncs", install=install)


def _check_install(store: Store, app: App, install: Install, deadline: float) -> None:
    now = int(time.time())
    if install.uninstalled_at:
        erased = installing.erase(store, install.id, min(now + 10, deadline - 5))
        if erased and now > install.uninstalled_at + store.env.scaled(HOUR):
            store.installs.forget(install)  # by now no worker can still be writing for it
        return
    store.installs.update(install, due=now)
    _isolated(partial(_restart, store, install.id))
    for instance in store.instances.of(install.id):
        service = app.get(instance.service)
        if service:
            _isolated(partial(seal_earlier, store, service, instance))
        every = service and service.every and store.env.scaled(service.every.total_seconds())
        is_running = instance.active and not instance.unknown
        if every and is_running and now >= instance.visited_at + every * 0.95:
            poll = {"install": install.id, "instance": instance.id, "records": []}
            store.feed_queue.send(poll)
            store.instances.update(instance, visited_at=now)
    _isolated(partial(feeds.tend, store, install.id))
    _isolated(partial(figures.refresh, store, app, install.id))
    if now > install.tokens_checked_at + store.env.scaled(HOUR):
        store.installs.update(install, tokens_checked_at=now)
        _renew_idle_tokens(store, install)


def _renew_idle_tokens(store: Store, install: Install) -> None:
    """Refused tokens are tried again too: a wrong client secret may have been put right."""
    stored = store.vault.get(install.id, ELOQUA_TOKENS)
    if stored and (stored.problem or time.time() > stored.saved_at + store.env.scaled(IDLE_TOKENS)):
        store.vault.flag(stored, "")
        tokens = eloqua_access.SharedTokens(store, install, vendor_http(store, WEB_TIMEOUT))
        tokens.renew(store.vault.read(stored)["access"])
        store.sync_runs.wake(install.id)
