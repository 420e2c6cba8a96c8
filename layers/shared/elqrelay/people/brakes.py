"""What makes a step's records wait, or ends them unsent: a pause, a window, a limit, an age."""

import math
import time
from dataclasses import dataclass
from enum import StrEnum
from functools import cache
from hashlib import sha256

from pydantic import BaseModel

from elqrelay.outcome import Outcome, Result
from elqrelay.people.policy import Policy
from elqrelay.sdk.engagement import LONGEST_ON_A_STEP, Engagement
from elqrelay.sdk.settings import is_transactional, max_age, send_window
from elqrelay.store import Store
from elqrelay.store.environment import DAY
from elqrelay.store.installs import Install
from elqrelay.store.instances import Instance
from elqrelay.store.pages import Page
from elqrelay.waits import when


class Cause(StrEnum):
    PAUSE = "pause"
    WINDOW = "window"
    DAILY_LIMIT = "daily limit"
    FEED = "feed"


@dataclass(frozen=True)
class Hold:
    cause: Cause
    reason: str
    until: float = math.inf


class Held(Exception):
    """Nothing more may be sent for now."""


class Changed(Exception):
    """The step or its install is no longer as it was read, so work must start again from them."""


class Brakes:
    """For a step as it stood when it was read. With no `settings`, it cannot run at all.

    Only a call shows that a step messages people. So the daily limit holds it only once the gate
    has said, in `meets_limit`, that it applies.
    """

    def __init__(
        self,
        store: Store,
        install: Install | None,
        instance: Instance | None,
        settings: BaseModel | None,
        question: Engagement | None = None,
    ) -> None:
        self.policy = Policy.of(install)
        self.meets_limit = False
        self._store = store
        self._install = install
        self._instance = instance
        self._settings = settings
        self._window = send_window(settings)
        self._max_age = max_age(settings) if settings else math.inf
        self._awaits_feed = question is not None
        if question:
            # The wait is the feed's, so a pause ends nobody sooner than Eloqua would.
            is_paused = instance and instance.paused_by
            self._max_age = LONGEST_ON_A_STEP if is_paused else question.max_age
        self._began_at = cache(self._first_arrival)

    def require_unchanged(self) -> None:
        if old := self._instance:
            now = (
                self._store.installs.get(old.install),
                self._store.instances.get(old.install, old.id),
            )
            if terms(*now) != terms(self._install, old):
                raise Changed

    def hold(self) -> Hold | None:
        install, step, now = self._install, self._instance, time.time()
        if step is None:
            return None
        if step.paused_by:
            return Hold(Cause.PAUSE, f"Paused by {step.paused_by}")
        if install and install.paused_by and step.kind == "action":
            return Hold(Cause.PAUSE, f"All sending was paused by {install.paused_by}")
        if self._window and (opens := self._window.opens_at(now)) > now:
            return Hold(Cause.WINDOW, f"The send window opens at {when(opens)}", opens)
        limit, counts = self.policy.daily_limit, self._store.daily_counts
        if self.meets_limit and limit is not None and not is_transactional(self._settings):
            today = counts.today()
            if counts.used(step.install, today) >= limit:
                reason = (
                    f"The daily limit of {limit:,} is used up until {when(counts.end_of(today))}"
                )
                return Hold(Cause.DAILY_LIMIT, reason, counts.end_of(today))
        return None

    def holding(self, page: Page, hold: Hold) -> dict[str, object]:
        """The changes that hold a page. They say all that it takes to know when to let it go."""
        ends = self.too_old_at(page, held=True)
        return {
            "held": hold.cause,
            "held_until": math.ceil(min(hold.until, ends, 10**11)),
            "held_under": terms(self._install, self._instance),
            "held_window": self._window.model_dump_json(by_alias=True) if self._window else "",
            "problem": f"{hold.reason}. Records still waiting at {when(ends)} end as errored",
            "listing": None,  # so that it is not taken for stalled
        }

    def ending(self, page: Page, *, held: bool) -> Result | None:
        """The result of the page's open records, if they may never be sent."""
        if (step := self._instance) and self._is_cancelled(page, step):
            return Result(Outcome.REJECTED, f"Cancelled by {step.cancelled_by}", final=True)
        if time.time() < self.too_old_at(page, held=held):
            return None
        return self.too_old()

    def too_old(self) -> Result:
        if self._awaits_feed and self._instance and self._instance.paused_by:
            return Result(Outcome.REJECTED, "Paused for longer than records are kept")
        if self._awaits_feed:
            return Result(Outcome.REJECTED, "Responsys's event files were not read in time")
        hours = self._max_age / 3600
        limit = f"the maximum age of {hours:g} hours" if self._settings else "records are kept"
        return Result(Outcome.REJECTED, f"Waited longer than {limit}")

    def too_old_at(self, page: Page, *, held: bool = False) -> float:
        """A page that is held ends a day before it expires, while it can still be reported."""
        latest = (page.expires or math.inf) - (DAY if held or self._awaits_feed else 0)
        since = page.aged_at or page.received
        left = max(0, self._store.env.scaled(self._max_age) - page.age)
        if self._window:
            return self._window.after(since, left, latest=latest)
        return min(since + left, latest)

    def send_by(self, page: Page) -> float:
        """The last moment for a message that Responsys queues."""
        latest = self.too_old_at(page)
        return self._window.closes_at(time.time(), latest=latest) if self._window else latest

    def _is_cancelled(self, page: Page, step: Instance) -> bool:
        """Eloqua sends a large execution over some time, so the rest of one is cancelled too."""
        if page.received <= step.cancelled_at:
            return True
        is_soon_after = page.received < step.cancelled_at + DAY and not page.first_received
        return (
            is_soon_after
            and self._began_at(page.install, step.id, page.execution) <= step.cancelled_at
        )

    def _first_arrival(self, install: str, step: str, execution: str) -> float:
        pages = self._store.pages.of(install, step, execution)
        return min((each.arrived for each in pages), default=math.inf)


def terms(install: Install | None, step: Instance | None) -> str:
    """A digest of all that a worker goes by, and that a person can change while it works."""
    own = step and (step.settings, step.secrets, step.custom_object)
    brakes = step and (step.paused_by, step.cancelled_at, step.erased_at)
    shared = install and (install.policy, install.paused_by)
    return sha256(repr([own, brakes, shared]).encode()).hexdigest()[:16]
