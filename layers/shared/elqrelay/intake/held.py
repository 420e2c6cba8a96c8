"""Returns a step's held pages to their lanes, where a worker sends, ends or holds them again.

Nothing polls for a held page. Whoever changes a brake asks for a review, and so does the sweep.
"""

import math
import time
from collections.abc import Iterable
from functools import cache, partial
from itertools import takewhile

from elqrelay.people.brakes import Cause, terms
from elqrelay.people.policy import Policy
from elqrelay.sdk.windows import SendWindow
from elqrelay.store import Store, lines
from elqrelay.store.installs import Install
from elqrelay.store.lanes import Lane
from elqrelay.store.lines import Waiting
from elqrelay.store.pages import Page, PageId
from elqrelay.telemetry import count

AT_ONCE = 50
SOON = 600  # seconds: two sweeps. Sooner than this, a review gets a timer


def review(store: Store, install: str, step: str, after: str = "") -> None:
    """The pages are in order of age, so one that stays speaks for all behind it."""
    found, stop_at = store.installs.get(install), time.time() + store.env.worker_timeout / 20
    now_under, has_room = terms(found, store.instances.get(install, step)), _has_room(store, found)

    feed = cache(partial(store.feeds.get, install))

    def is_read_past(page: Page) -> bool:
        type, until, *_ = page.awaits if page.held == Cause.FEED and page.awaits else ("", 0)
        return bool(type) and feed().through.get(type, 0) >= until

    def may_go(waiting: Waiting) -> bool:
        page = waiting.page
        is_lifted = page.held == Cause.DAILY_LIMIT and has_room
        is_lifted |= is_read_past(page) and bool(page.awaits and page.awaits[2] != feed().revision)
        return is_lifted or page.held_under != now_under or time.time() >= page.held_until

    at_once = 1  # since most reviews find nothing to do
    while held := store.lines.due(install, lines.BRAKED + step, at_once, after=after):
        # One that waits for a missing file says nothing of the later ones.
        passed = list(takewhile(lambda each: may_go(each) or is_read_past(each.page), held))
        _release(store, list(filter(may_go, passed)))
        if len(passed) < len(held):
            _keep_waiting(store, held[len(passed)].page)
            return
        after, at_once = held[-1].ticket.place, AT_ONCE
        if time.time() > stop_at:
            store.intake_queue.send({"install": install, "held": step, "after": after})
            return


def wake(store: Store, ids: Iterable[PageId]) -> None:
    """For those of these pages that wait for the feed, which has news for them."""
    pages = (each for each in store.pages.get_all(ids).values() if each.held == Cause.FEED)
    _release(store, [store.lines.place(page, lines.BRAKED + page.instance) for page in pages])


def _has_room(store: Store, install: Install | None) -> bool:
    """A batch that was counted and then not sent makes room again."""
    limit, counts = Policy.of(install).daily_limit, store.daily_counts
    return not install or limit is None or counts.used(install.id, counts.today()) < limit


def _release(store: Store, held: list[Waiting]) -> None:
    lanes = {}
    for waiting in held:
        page, lane = waiting.page, Lane.for_page(waiting.page)
        changes = store.pages.released()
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
