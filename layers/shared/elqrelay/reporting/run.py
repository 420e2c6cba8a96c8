"""One turn of an install's sync run: poll what is running, start what may, and say when to return.

The state holds ids alone, since Step Functions keeps it in the run's history.
"""

import math
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import cache, partial

from elqrelay import waits
from elqrelay.errors import VendorError
from elqrelay.installs import eloqua_access
from elqrelay.installs.connections import vendor_http
from elqrelay.reporting import unsubscribes
from elqrelay.reporting.exports import export
from elqrelay.reporting.opt_outs import OptOuts
from elqrelay.reporting.pace import Pace
from elqrelay.reporting.reports import Report
from elqrelay.reporting.syncs import Syncs
from elqrelay.sdk.registry import App
from elqrelay.store import Store, lines
from elqrelay.store.formats import Unreadable, checked
from elqrelay.store.installs import Install
from elqrelay.store.instances import FEEDBACK, OPT_OUTS
from elqrelay.store.lines import Waiting
from elqrelay.store.pages import State, closed
from elqrelay.store.sync_runs import SyncRun
from elqrelay.telemetry import Event, describe, log_failure, logger

MAX_TURNS = 2_000  # well inside the 25,000 events of a run's history; then another run takes over
THREADS = 4
PAGES_A_LINE = 200
SHORTEST_WAIT = 2
LONGEST_WAIT = 60  # which is the longest that a new page goes unnoticed, unless Eloqua is failing
STARTING = (lines.SYNC_ACTIONS, lines.IMPORTS, lines.EXPORTS)


def take_turn(store: Store, app: App, state: Event) -> Event:
    ended = state | {"next": "end", "wait": 0}
    # The first release had a run for each page. The sweep takes those pages over.
    if "run" not in checked(state) or state.get("next") == "end":
        return ended
    logger.append_keys(install=state["install"])
    install = store.installs.get(state["install"])
    run = install and store.sync_runs.acquire(install.id, state["run"], until=_lapse(store, 0))
    if not (install and run):
        return ended

    wait = _Turn(store, app, install, run).take()
    if wait is None or state["turn"] >= MAX_TURNS:
        # Let go, then look: a page that joined before is seen here, and a later one starts a run.
        run.until = 0
        store.sync_runs.save(run)
        store.sync_runs.wake(install.id)
        return ended
    run.until = _lapse(store, wait)
    store.sync_runs.save(run)
    logger.info("Checked the syncs", wait=wait)
    return state | {"turn": state["turn"] + 1, "next": "wait", "wait": wait}


def _lapse(store: Store, wait: int) -> float:
    """By then the next turn has ended, even if it had to be tried again."""
    return time.time() + wait + 2 * store.env.worker_timeout + store.env.scaled(300)


class _Turn:
    def __init__(self, store: Store, app: App, install: Install, run: SyncRun) -> None:
        self._store = store
        self._app = app
        self._install = install.id
        self._run = run
        self._pace = Pace(store, run)
        self._stop_at = time.time() + store.env.worker_timeout / 4
        http = vendor_http(store, store.env.worker_timeout / 4)
        self._eloqua = eloqua_access.client(store, install, http)
        self._instance = cache(partial(store.instances.get, install.id))

    def take(self) -> int | None:
        """Returns the seconds until the next turn, or None if the run is to end."""
        store, pace = self._store, self._pace
        heads = {head.line: head for head in store.lines.heads(self._install, lines.SYNCS)}
        for line in (lines.RUNNING, *STARTING, lines.SET_BACK):
            if line in heads and heads[line].at <= time.time() and self._may_go_on():
                pages = self._due(line)
                with ThreadPoolExecutor(1 if pace.is_probing else THREADS) as threads:
                    list(threads.map(self._advance, pages))
        pace.count_started()
        if pace.stopped and store.sync_runs.refusal(self._install):
            return None  # authorising again starts another
        return self._wait()

    def _due(self, line: str) -> list[Waiting]:
        pace, limit = self._pace, PAGES_A_LINE
        if line in STARTING:
            limit = pace.room(line.removeprefix(lines.SYNCS))
        elif line == lines.SET_BACK and (pace.is_probing or time.time() < self._run.probe_at):
            limit = int(time.time() >= self._run.probe_at)
        # The latest page is the least likely to share a fault of their own with those that failed.
        latest = pace.is_probing and line in STARTING
        return self._store.lines.due(self._install, line, limit, latest=latest)

    def _advance(self, waiting: Waiting) -> None:
        if not self._may_go_on():
            return
        syncs = Syncs(self._store, waiting, self._eloqua, self._pace)
        instance = self._instance(waiting.page.instance)
        try:
            if instance is None:
                _abandon(syncs)
            elif instance.id == OPT_OUTS:
                unsubscribes.export(self._store, syncs)
            elif instance.service == FEEDBACK:
                OptOuts(self._store, syncs, instance).advance()
            elif waiting.page.state == State.EXPORTING:
                export(self._store, syncs, instance, self._app.get(instance.service))
            else:
                Report(self._store, syncs, instance).advance()
        except Unreadable as error:
            self._store.lines.set_aside(waiting, error)
        except Exception as error:
            log_failure("A report or export failed", error)
            late = (time.time() - waiting.page.received) / self._store.env.time_scale
            later = time.time() + self._store.env.scaled(waits.between_polls(late))
            syncs.move(lines.SET_BACK, later, problem=f"The report failed: {describe(error)}")

    def _may_go_on(self) -> bool:
        return not self._pace.stopped and time.time() < self._stop_at

    def _wait(self) -> int | None:
        env, run, now = self._store.env, self._run, time.time()
        times = []
        for head in self._store.lines.heads(self._install, lines.SYNCS):
            if head.line in STARTING:
                kind = head.line.removeprefix(lines.SYNCS)
                times.append(max(head.at, self._pace.next_start(kind)))
            elif head.line == lines.RUNNING and not self._pace.stopped:
                times.append(head.at)
            else:
                times.append(max(head.at, run.probe_at))
        if not times:
            return None
        latest = max(now + env.scaled(LONGEST_WAIT), run.probe_at)
        return math.ceil(max(env.scaled(SHORTEST_WAIT), min(latest, *times) - now))


def _abandon(syncs: Syncs) -> None:
    """The step has been deleted, so there is nobody to tell."""
    for job in syncs.jobs:
        with suppress(VendorError):
            syncs.discard(job)
    syncs.close(**closed(State.ABANDONED))
