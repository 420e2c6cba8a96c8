"""However a command is told to stop, it sees `KeyboardInterrupt` and can tidy up."""

import os
import signal
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, redirect_stderr, redirect_stdout
from typing import Any, TextIO, cast

from elqrelay.responsys.signals import STOPS
from elqrelay_tools.cli.terminal import err


@contextmanager
def stoppable() -> Iterator[None]:
    """Treat SIGTERM and SIGHUP as Ctrl-C, and then exit with 128 plus the signal's number."""
    received: list[int] = []

    def stop(number: int, _: object) -> None:
        received.append(number)
        # A closing terminal and `timeout` each signal twice. Only Ctrl-C cuts the tidying short.
        if len(received) == 1 or number == signal.SIGINT:
            raise KeyboardInterrupt

    with ExitStack() as stack:
        if sys.stderr:  # Either is None if the command was started with it closed.
            stack.enter_context(redirect_stderr(cast(TextIO, _Expendable(sys.stderr))))
        if sys.stdout and sys.stdout.isatty():  # What a file or a pipe does not take is a failure.
            stack.enter_context(redirect_stdout(cast(TextIO, _Expendable(sys.stdout))))
        for number in STOPS:
            if signal.getsignal(number) != signal.SIG_IGN:  # As under nohup.
                stack.callback(signal.signal, number, signal.signal(number, stop))
        try:
            yield
        except (KeyboardInterrupt, SystemExit):
            if received:
                sys.exit(128 + received[0])
            raise


@contextmanager
def if_stopped(advice: str) -> Iterator[None]:
    """Say what a signal in this block leaves behind."""
    try:
        yield
    except KeyboardInterrupt:
        err.print(f"Stopped. {advice}", style="yellow")
        raise


class _Expendable:
    """A stream whose reader may go away, as a terminal does, without failing the command."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        with self._discarding_on_failure():
            self._stream.write(text)
        return len(text)

    def flush(self) -> None:
        with self._discarding_on_failure():
            self._stream.flush()

    @contextmanager
    def _discarding_on_failure(self) -> Iterator[None]:
        try:
            yield
        except OSError:
            # Python flushes the stream again as it exits, and would change the status to 120.
            with open(os.devnull, "wb") as nowhere:
                os.dup2(nowhere.fileno(), self._stream.fileno())
