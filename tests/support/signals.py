"""Real signals, sent to the tests' own process."""

import signal
import threading
from contextlib import contextmanager

import pytest


@pytest.fixture
def default_handlers():
    """As a script starts with. A test run in the background inherits ignored signals."""
    usual = {
        signal.SIGINT: signal.default_int_handler,
        signal.SIGTERM: signal.SIG_DFL,
        signal.SIGHUP: signal.SIG_DFL,
    }
    before = {number: signal.signal(number, handler) for number, handler in usual.items()}
    yield
    for number, handler in before.items():
        signal.signal(number, handler)


@contextmanager
def when(condition, action):
    """Does `action` in another thread, as soon as `condition` holds during the block."""
    ended = threading.Event()

    def watch():
        while not ended.wait(0.005):
            if condition():
                action()
                return

    watcher = threading.Thread(target=watch)
    watcher.start()
    try:
        yield
    finally:
        ended.set()
        watcher.join()
