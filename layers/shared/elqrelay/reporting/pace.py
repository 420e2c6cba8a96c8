"""How fast one turn may start syncs: within Eloqua's limits, and one at a time while it fails."""

import threading
import time
from collections import Counter

from elqrelay import waits
from elqrelay.errors import NotAuthorised, Unavailable, VendorError
from elqrelay.installs.eloqua_access import sync_allowance
from elqrelay.store import Store
from elqrelay.store.allowances import Room
from elqrelay.store.sync_runs import SyncRun

OUTAGE = 3  # this many different syncs failing in a row is Eloqua's fault, and not a page's
FIRST_POLL = 2
LATEST_FIRST_POLL = 60


class Pace:
    """Several threads share one. What it learns goes into `run`, for the turns that follow."""

    def __init__(self, store: Store, run: SyncRun) -> None:
        self.stopped = False  # no more calls are worth making in this turn
        self._store = store
        self._run = run
        self._scale = store.env.time_scale
        self._lock = threading.RLock()
        self._rooms: dict[str, Room] = {}
        self._started: Counter[str] = Counter()

    @property
    def is_probing(self) -> bool:
        return self._run.failures >= OUTAGE

    def room(self, kind: str) -> int:
        """How many syncs of this kind may start now."""
        with self._lock:
            if self.stopped or time.time() < self._run.probe_at:
                return 0
            if kind not in self._rooms:
                allowance, limit = sync_allowance(self._store, self._run.install, kind)
                self._rooms[kind] = allowance.room(limit)
            left = self._rooms[kind].left - self._started[kind]
            return min(1, left) if self.is_probing else left

    def take(self, kind: str) -> bool:
        with self._lock:
            if has_room := self.room(kind) > 0:
                self._started[kind] += 1
                if self.is_probing:
                    self._run.probes += 1
                    self._hold_off(waits.backoff(self._run.probes))
            return has_room

    def count_started(self) -> None:
        for kind, syncs in self._started.items():
            allowance, _ = sync_allowance(self._store, self._run.install, kind)
            allowance.spend(self._rooms[kind], syncs)

    def next_start(self, kind: str) -> float:
        """When a sync of this kind can next start. Call it after `count_started`."""
        allowance, limit = sync_allowance(self._store, self._run.install, kind)
        return max(self._run.probe_at, time.time() + allowance.room(limit).wait * self._scale)

    def first_poll(self) -> float:
        """A little after syncs have usually ended, since each turn costs more than all else."""
        return min(LATEST_FIRST_POLL, FIRST_POLL + self._run.usual_seconds * 1.1)

    def worked(self, seconds: float | None) -> None:
        with self._lock:
            run = self._run
            run.failures, run.probes, run.probe_at, run.problem = 0, 0, 0, ""
            if seconds is not None:
                latest = min(LATEST_FIRST_POLL, seconds / self._scale)
                run.usual_seconds += (latest - run.usual_seconds) / (4 if run.usual_seconds else 1)

    def failed(self, error: VendorError, *, is_new: bool) -> None:
        """`is_new` is false for a sync that was failing already, which says nothing of others."""
        with self._lock:
            run = self._run
            run.failures += is_new
            asked_for = error.retry_after if isinstance(error, Unavailable) else None
            if self.is_probing or asked_for or isinstance(error, NotAuthorised):
                run.problem = str(error)[:500]
                self._hold_off(min(asked_for or waits.backoff(run.probes + 1), 3600))
                self.stopped = True

    def _hold_off(self, seconds: float) -> None:
        self._run.probe_at = time.time() + seconds * self._scale
