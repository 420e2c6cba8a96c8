"""Stops a service's function that hangs, while its worker still has time to say so."""

import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager


class Interrupted(BaseException):
    """Not an `Exception`, or the function's own `except Exception` would swallow it."""


@contextmanager
def interrupted_at(moment: float | None) -> Iterator[None]:
    # Lambda runs a handler on the main thread, which is the only one that gets signals.
    if moment is None or threading.current_thread() is not threading.main_thread():
        yield
        return

    def interrupt(*_: object) -> None:
        raise Interrupted

    handler = signal.signal(signal.SIGALRM, interrupt)
    timer = signal.setitimer(signal.ITIMER_REAL, max(0.01, moment - time.time()))
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, *timer)
        signal.signal(signal.SIGALRM, handler)
