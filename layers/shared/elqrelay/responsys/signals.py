"""Lets a script account for its calls before a signal ends it."""

import os
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from types import FrameType

# Windows has no SIGHUP.
STOPS = [each for each in signal.Signals if each.name in ("SIGINT", "SIGTERM", "SIGHUP")]

Handler = Callable[[int, FrameType | None], object]


@contextmanager
def intercepted(receive: Callable[[int, BaseException], None]) -> Iterator[None]:
    """Give `receive` each signal that would end the script, with the exception to end it by.

    The script's own handlers still run at once, and a signal that it ignores stays ignored.
    """

    def handle(own: Handler, number: int, frame: FrameType | None) -> None:
        try:
            own(number, frame)
        except BaseException as ending:
            receive(number, ending)

    with ExitStack() as restoring:
        for number in _ours():
            previous = signal.getsignal(number)
            own = _exit if previous == signal.SIG_DFL else previous
            if callable(own):
                restoring.callback(signal.signal, number, previous)
                signal.signal(number, partial(handle, own))
        yield


@contextmanager
def as_exceptions() -> Iterator[None]:
    """Meanwhile SIGTERM and SIGHUP raise as Ctrl-C does, so that a script's `finally` runs."""
    taken = [number for number in _ours() if signal.getsignal(number) == signal.SIG_DFL]
    for number in taken:
        signal.signal(number, _exit)
    try:
        yield
    finally:
        for number in _ours():
            if number in taken and signal.getsignal(number) is _exit:
                signal.signal(number, signal.SIG_DFL)


def send_again(number: int) -> None:
    """From a finaliser, which would swallow what the handler raises if it were sent at once."""
    timer = threading.Timer(0.05, os.kill, [os.getpid(), number])
    timer.daemon = True
    with suppress(RuntimeError):  # Python is exiting already.
        timer.start()


def _ours() -> list[signal.Signals]:
    """Only the main thread may handle a signal."""
    return STOPS if threading.current_thread() is threading.main_thread() else []


def _exit(number: int, frame: FrameType | None) -> None:
    """Unlike the default action, this lets the script flush and close its files."""
    raise SystemExit(128 + number)
