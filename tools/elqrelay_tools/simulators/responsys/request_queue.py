"""The queue in which asynchronous requests wait, and their results are kept."""

import secrets
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from .errors import Refusal
from .journal import Call

_RETENTION = 24 * 3600


@dataclass
class Queued:
    name: str
    call: Call
    work: Callable[[], Any]
    due: float  # on the monotonic clock, like `expires`
    expires: float
    id: str = field(default_factory=lambda: secrets.token_hex(12))
    processed: float | None = None
    result: Any = None  # or the Refusal
    purged: bool = False


class RequestQueue:
    def __init__(self, lock: threading.RLock, time_scale: float) -> None:
        self.delay = 0.5
        self.capacity = 10_000
        self._lock = lock
        self._time_scale = time_scale
        self._paused = False
        self._requests: dict[str, Queued] = {}
        self._waiting: dict[str, Queued] = {}

    def __len__(self) -> int:
        return len(self._waiting)

    def pause(self) -> None:
        """Process nothing until `release`. Requests still expire."""
        self._paused = True

    def release(self) -> None:
        """Process all that is waiting, at once, and resume."""
        with self._lock:
            self._paused = False
            for request in list(self._waiting.values()):
                request.due = min(request.due, time.monotonic())
                self._advance(request)

    def expire(self) -> None:
        """Expire all that is waiting."""
        with self._lock:
            for request in list(self._waiting.values()):
                request.expires = 0
                self._advance(request)

    def purge(self) -> None:
        """Forget the result of all that has been processed."""
        with self._lock:
            for request in self._requests.values():
                request.purged = request.processed is not None

    def submit(self, name: str, call: Call, work: Callable[[], Any], expiration: int) -> Queued:
        if len(self) >= self.capacity:
            raise Refusal("UNABLE_TO_SUBMIT_ASYNC_REQUEST", "Error in submitting aysnc request")
        now, delay = time.monotonic(), self.delay * self._time_scale
        request = Queued(name, call, work, now + delay, now + expiration * self._time_scale)
        self._requests[request.id] = self._waiting[request.id] = request
        # The work is done whether or not anybody polls.
        timer = threading.Timer(delay, self._advance, [request])
        timer.daemon = True
        timer.start()
        return request

    def poll(self, id: str) -> Queued | None:
        if request := self._requests.get(id):
            self._advance(request)
            if (
                request.processed
                and time.time() > request.processed + _RETENTION * self._time_scale
            ):
                request.purged = True
        return request

    def _advance(self, request: Queued) -> None:
        with self._lock:
            now = time.monotonic()
            expired = now > request.expires
            ready = now >= request.due and not self._paused
            if request.processed or not (expired or ready):
                return
            try:
                if expired:
                    raise Refusal(
                        "ASYNC_REQUEST_EXPIRED", "Async request expired while processing."
                    )
                request.result = request.work()
            except Refusal as refusal:
                request.result, request.call.error = refusal, refusal.code
            request.processed = time.time()
            del self._waiting[request.id]
