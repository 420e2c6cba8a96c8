"""Returns a step's held pages to their lanes, once they may be sent or must be ended.

Nothing polls for a held page. Whoever changes a brake asks for a review, and so does the sweep.
"""

import math
import time
from contextlib import suppress

from elqrelay.delivery.queued_sends import service_named
from elqrelay.installs.configuring import settings_of
from elqrelay.people.brakes import Brakes, Cause, Hold
from elqrelay.sdk.registry import App
from elqrelay.store import Store, lines
from elqrelay.store.lanes import Lane
from elqrelay.store.lines import Waiting
from elqrelay.store.pages import Page
from elqrelay.telemetry import count

AT_ONCE = 50
SOON = 600  # seconds: two sweeps. Sooner than this, a review gets a timer


def review(store: Store, app: App, install: str, step: str, after: str = "") -> None:
    """The pages are in order of age, so one that stays as it is speaks for all behind it."""
    brakes, stop_at = (
        _brakes(store, app, install, step),
        time.time() + store.env.worker_timeout / 20,
    )
    while held := store.lines.due(install, lines.BRAKED + step, AT_ONCE, after=after):
        if not _review_some(store, brakes, held):
            return
        after = held[-1].ticket.place
        if time.time() > stop_at:
            store.intake_queue.send({"install": install, "held": step, "after": after})
            return


def _review_some(store: Store, brakes: Brakes, held: list[Waiting]) -> bool:
    """False means that the rest need no looking at."""
    lanes, goes_on = {}, True
    for waiting in held:
        page = waiting.page
        brakes.meets_limit = page.held == Cause.DAILY_LIMIT
        hold = brakes.hold()
        if not hold or brakes.ending(page, held=True):
            lane, changes = Lane.for_page(page), store.pages.opened()
            store.lines.move(waiting, lane.line, page.received, held="", problem="", **changes)
            lanes[lane] = page.sends
        elif (problem := brakes.describe(page, hold)) != page.problem:
            line = waiting.ticket.line
            store.lines.move(waiting, line, page.received, held=hold.cause, problem=problem)
        else:
            _keep_waiting(store, brakes, page, hold)
            goes_on = False
            break
    for lane, sends in lanes.items():
        store.lanes.wake(lane, sends=sends)
    return goes_on


def _keep_waiting(store: Store, brakes: Brakes, page: Page, hold: Hold) -> None:
    if hold.cause == Cause.DAILY_LIMIT:
        count("DailyLimitReached")
    wait = min(hold.until, brakes.too_old_at(page, held=True)) - time.time()
    if wait < store.env.scaled(SOON):
        again = {"install": page.install, "held": page.instance}
        store.intake_queue.send(again, delay=max(1, math.ceil(wait)))


def _brakes(store: Store, app: App, install: str, step: str) -> Brakes:
    instance, settings = store.instances.get(install, step), None
    if instance and (service := service_named(app, instance.service)):
        with suppress(Exception):  # as a worker has it: the step cannot run
            parsed = settings_of(service, instance)
            service.definition(parsed, instance.custom_object)
            settings = parsed
    return Brakes(store, store.installs.get(install), instance, settings)
