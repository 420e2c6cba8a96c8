"""How a worker spends its time, so that it never starts a call whose answer it would miss.

0        15 s   20 s                                       110 s   120 s
├─ batches ─┤      │                                          │       │
├──── calls ───────┼──────── the last call's answer ──────────┼ record┤
"""

import time
from typing import Any

from requests import Response

from elqrelay.errors import Unavailable
from elqrelay.http import Http
from elqrelay.responsys import MAX_ROWS

# As parts of the worker's timeout.
BATCHES = 1 / 8
ANSWER = 3 / 4
RECORDING = 1 / 12
HURRIED = 1 / 4  # for both the batches and the answer
HURRIED_BATCH = 40  # few enough for one look-up to cover every form of their numbers


class OutOfTime(Unavailable):
    def __init__(self) -> None:
        super().__init__("Preparing a batch left too little time to wait for Responsys's answer")


class Timing:
    """A `hurried` worker follows one that had no time left to call, and must settle for less."""

    def __init__(self, timeout: int, deadline: int, *, hurried: bool = False) -> None:
        now = time.time()
        self.deadline = deadline
        self.hurried = hurried
        self.batch_size = HURRIED_BATCH if hurried else MAX_ROWS
        self.answers_until = min(deadline, now + timeout) - timeout * RECORDING
        self.functions_until = (
            self.answers_until + timeout * RECORDING / 4
        )  # after any HTTP timeout
        self._calls_until = self.answers_until - timeout * (HURRIED if hurried else ANSWER)
        self._batches_until = now + timeout * (HURRIED if hurried else BATCHES)

    def may_start_batch(self) -> bool:
        return time.time() < self._batches_until

    def may_call(self) -> bool:
        return time.time() < self._calls_until

    def require_time_to_call(self) -> None:
        if not self.may_call():
            raise OutOfTime


class TimedHttp(Http):
    """Stops waiting while there is still time to record that. If `strict`, starts no late call."""

    def __init__(self, like: Http, timing: Timing, *, strict: bool) -> None:
        super().__init__(like.hosts, timeout=like.timeout)
        self._timing = timing
        self._strict = strict

    def request(self, method: str, url: str, **options: Any) -> Response:
        if self._strict:
            self._timing.require_time_to_call()
        self.timeout = max(1, min(self.timeout, self._timing.answers_until - time.time()))
        return super().request(method, url, **options)
