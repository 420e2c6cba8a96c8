"""Any number of rows, from a script: batched, a few calls at a time, and safe to stop."""

import time
import warnings
import weakref
from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from typing import Self

from elqrelay.responsys import signals
from elqrelay.responsys.calls import Batch, Calls
from elqrelay.responsys.operations import Operation
from elqrelay.responsys.rows import MAX_ROWS, Recipient, Result


class Run(Iterator[Result]):
    """The results of `Responsys.run`, in the order of its rows.

    Calls run ahead of the loop, so a loop that ends early gets the rest from `finish`.
    Within `with`, a signal never interrupts the loop's body.
    """

    def __init__(self, progress: "Progress") -> None:
        self._progress = progress
        self._scope = ExitStack()
        weakref.finalize(self, progress.drop)

    def __next__(self) -> Result:
        return self._progress.next()

    def __enter__(self) -> Self:
        self._scope.enter_context(signals.intercepted(self._progress.on_signal))
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        with self._scope:
            self._progress.close()
        if (ending := self._progress.take_ending()) and kind is None:
            raise ending

    def finish(self) -> list[Result]:
        """Send no more, and return the results not yet read. No row after those was sent."""
        return self._progress.finish()

    def close(self) -> None:
        """As a generator's: send no more, and do without the results not yet read."""
        self._progress.drop()


class Progress:
    """How far a run has got. It outlives its `Run`, to end the calls of one that is dropped."""

    def __init__(self, calls: Calls, batches: Iterator[Batch], parallel: int) -> None:
        if parallel < 1:
            raise ValueError("parallel must be at least 1")
        self._calls = calls
        self._batches = batches
        self._parallel = parallel
        self._upcoming: Batch | None = None
        self._unread: deque[Result] = deque()
        self._begun = 0  # rows
        self._signal: tuple[int, BaseException] | None = None
        self._holds_signals = False
        self._is_closed = False
        self._while_open = ExitStack()

    def next(self) -> Result:
        if not (self._unread or self._is_closed):
            if not self._begun:
                self._while_open.enter_context(signals.as_exceptions())
            try:
                with signals.intercepted(self.on_signal):
                    self._advance()
            except BaseException:
                self._calls.stop()
                raise
        if self._unread:
            return self._unread.popleft()
        self.close()
        raise self.take_ending() or StopIteration

    def finish(self) -> list[Result]:
        self._calls.stop()
        while self._calls.in_flight:
            self._unread += self._calls.take_oldest()
        results, self._unread = list(self._unread), deque()
        return results

    def close(self) -> None:
        unread = self.finish()
        self._is_closed, self._holds_signals = True, False
        self._while_open.close()
        if any(result.ok or result.unknown for result in unread):
            warnings.warn(
                f"A run ended with {self._begun - len(unread):,} results read, but its first "
                f"{self._begun:,} rows may have been sent. Call its finish() to get the rest.",
                RuntimeWarning,
                stacklevel=1,
            )

    def drop(self) -> None:
        self.close()
        if self._signal:  # `next` and `zip` never ask for the end, where it would be raised.
            signals.send_again(self._signal[0])
        self.take_ending()

    def take_ending(self) -> BaseException | None:
        """What is to be raised, once, after the last result."""
        ending = self._signal[1] if self._signal else self._calls.failure
        self._signal = self._calls.failure = None
        return ending

    def on_signal(self, number: int, ending: BaseException) -> None:
        is_overdue = self._signal and time.monotonic() > self._calls.give_up_at
        if is_overdue or not self._holds_signals:
            raise ending
        self._calls.stop()
        if not self._signal:
            self._signal = number, ending.with_traceback(None)  # It would keep the `Run` alive.
        elif isinstance(ending, KeyboardInterrupt):  # Ctrl-C again: wait for no more answers.
            self._calls.give_up_at = 0

    def _advance(self) -> None:
        self._holds_signals = True
        while not self._calls.are_over:
            batch = self._upcoming = self._upcoming or self._read_batch()
            if not (batch and self._may_begin(batch)):
                break
            self._upcoming = None
            self._begun += len(batch.rows)
            self._calls.begin(batch)
        if self._calls.in_flight:
            self._unread += self._calls.take_oldest()

    def _may_begin(self, batch: Batch) -> bool:
        in_flight = self._calls.in_flight
        # Rows with the same key must land in the order given.
        must_follow = any(batch.keys & other.keys for other in in_flight)
        return len(in_flight) < self._parallel and not must_follow and not self._calls.are_over

    def _read_batch(self) -> Batch | None:
        try:
            self._holds_signals = False  # The rows may come from a pipe that has gone quiet.
            return next(self._batches, None)
        except BaseException as error:
            # The caller must still learn what became of the rows already sent.
            self._calls.failure = error
            if not isinstance(error, Exception):
                self._calls.stop()
            return None
        finally:
            self._holds_signals = True


def batches(operation: Operation, rows: Iterable[Recipient]) -> Iterator[Batch]:
    batch = Batch()
    for row in rows:
        key = operation.key(row)
        if batch.rows and (
            len(batch.rows) == MAX_ROWS
            or key in batch.keys
            or row.fields.keys() != batch.rows[0].fields.keys()
        ):
            yield batch
            batch = Batch()
        batch.rows.append(row)
        if key:
            batch.keys.add(key)
    if batch.rows:
        yield batch
