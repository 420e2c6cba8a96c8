"""Returns a step's held pages to their lanes, where a worker sends, ends or holds them again.

Nothing polls for a held page. Whoever changes a brake asks for a review, and so does the sweep.
"""

import math
import time
from itertools import takewhile

from elqrelay.people.brakes import Cause, terms
from elqrelay.people.policy import Policy
from elqrelay.sdk.windows import SendWindow
from elqrelay.store import Store, lines
from elqrelay.store.installs import Install
from elqrelay.store.lanes import Lane
from elqrelay.store.lines import Waiting
from elqrelay.store.pages import Page
from elqrelay.telemetry import count

AT_ONCE = 50
SOON = 600  # seconds: two sweeps. Sooner than this, a review gets a timer


def review(store: Store, install: str, step: str, after: str = "") -> None:
    """The pages are in order of age, so one that stays speaks for all behind it."""
    found, stop_at = store.installs.get(install), time.time() + store.env.worker_timeout / 20
    now_under, has_room = terms(found, store.instances.get(install, step)), _has_room(store, found)

    def may_go(waiting: Waiting) -> bool:
        page = waiting.page
        is_lifted = page.held == Cause.DAILY_LIMIT and has_room
        return is_lifted or page.held_under != now_under or time.time() >= page.held_until

    at_once = 1  # since most reviews find nothing to do
    while held := store.lines.due(install, lines.BRAKED + step, at_once, after=after):
        going = list(takewhile(may_go, held))
        _release(store, going)
        if len(going) < len(held):
            _keep_waiting(store, held[len(going)].page)
            return
        after, at_once = held[-1].ticket.place, AT_ONCE
        if time.time() > stop_at:
            store.intake_queue.send({"install": install, "held": step, "after": after})
            return


def _has_room(store: Store, install: Install | None) -> bool:
    """A batch that was counted and then not sent makes room again."""
    limit, counts = Policy.of(install).daily_limit, store.daily_counts
    return not install or limit is None or counts.used(install.id, counts.today()) < limit


def _release(store: Store, held: list[Waiting]) -> None:
    lanes = {}
    for waiting in held:
        page, lane = waiting.page, Lane.for_page(waiting.page)
        changes = store.pages.opened() | {"held": "", "held_window": "", "problem": ""}
        if page.held_window:  # its closed hours do not count, even if it has now been taken off
            window, now = SendWindow.model_validate_json(page.held_window), int(time.time())
            age = page.age + window.open_between(page.aged_at or page.received, now)
            changes |= {"age": age, "aged_at": now}
        store.lines.move(waiting, lane.line, page.received, **changes)
        lanes[lane] = page.sends
    for lane, sends in lanes.items():
        store.lanes.wake(lane, sends=sends)


def _keep_waiting(store: Store, page: Page) -> None:
    if page.held == Cause.DAILY_LIMIT:
        count("DailyLimitReached")
    if (wait := page.held_until - time.time()) < store.env.scaled(SOON):
        again = {"install": page.install, "held": page.instance}
        store.intake_queue.send(again, delay=max(1, math.ceil(wait)))
