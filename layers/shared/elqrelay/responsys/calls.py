"""The calls of one `run`, each in a thread. Whatever happens, each row gets a result."""

import math
import threading
import time
from collections import deque
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Protocol

from elqrelay.errors import AnswerLost, NotAuthorised, Unavailable, VendorError
from elqrelay.responsys.connection import Hook
from elqrelay.responsys.faults import RequestExpired, RowsRefused
from elqrelay.responsys.operations import Operation
from elqrelay.responsys.patience import Patience
from elqrelay.responsys.rows import Pending, Recipient, Result, interleave, to_send

_UNANSWERED = Result(False, reason="The run was stopped before Responsys answered", unknown=True)


class Submitter(Protocol):
    def submit(
        self, operation: Operation, rows: list[Recipient], *, before_send: Hook
    ) -> list[Result] | Pending: ...

    def collect(self, pending: Pending) -> list[Result] | None: ...


@dataclass
class Batch:
    rows: list[Recipient] = field(default_factory=list)
    keys: set[str] = field(default_factory=set)
    was_tried: bool = False
    results: list[Result] = field(default_factory=list)
    settled: threading.Event = field(default_factory=threading.Event)


class Calls:
    def __init__(self, client: Submitter, operation: Operation, patience: Patience) -> None:
        self._client = client
        self._operation = operation
        self._patience = patience
        self._stopped = threading.Event()
        self.give_up_at = math.inf
        self.in_flight: deque[Batch] = deque()
        self.failure: BaseException | None = None

    @property
    def are_over(self) -> bool:
        """No more may begin."""
        return self._stopped.is_set() or self.failure is not None

    def begin(self, batch: Batch) -> None:
        self.in_flight.append(batch)
        # A daemon, so that a call which was given up on does not keep the script from ending.
        threading.Thread(target=self._settle, args=[batch], daemon=True).start()

    def stop(self) -> None:
        """Send nothing more, and give what has been sent a little time to be answered."""
        if self.give_up_at == math.inf:  # A signal's handler may come here in the midst of `set`.
            self.give_up_at = time.monotonic() + self._patience.grace
            self._stopped.set()

    def take_oldest(self) -> list[Result]:
        batch = self.in_flight[0]
        while not batch.settled.is_set() and time.monotonic() < self.give_up_at:
            batch.settled.wait(0.1)  # A signal can bring `give_up_at` forward.
        self.in_flight.popleft()
        return batch.results or [_UNANSWERED] * len(batch.rows)

    def _settle(self, batch: Batch) -> None:
        withheld: dict[int, str] = {}
        while not batch.results:
            rest = to_send(len(batch.rows), withheld)
            try:
                results = self._carry_out(batch, [batch.rows[at] for at in rest])
            except RowsRefused as refusal:
                withheld |= {rest[at]: reason for at, reason in refusal.rows.items()}
                continue
            except AnswerLost as error:
                results = [Result(False, reason=str(error), unknown=True)] * len(rest)
            except BaseException as error:
                self._fail(error)
                # Only a vendor's error vouches that nothing was sent. A `gate` may raise any.
                unknown = batch.was_tried and not isinstance(error, VendorError)
                results = [Result(False, reason=str(error), unknown=unknown)] * len(rest)
            batch.results = interleave(len(batch.rows), withheld, results)
        batch.settled.set()

    def _carry_out(self, batch: Batch, rows: list[Recipient]) -> list[Result]:
        def before_send() -> None:
            if self._stopped.is_set():
                raise Unavailable("The run was stopped before this row was sent")
            batch.was_tried = True

        answer = self._patience.until(
            lambda: self._client.submit(self._operation, rows, before_send=before_send),
            repeatable=self._operation.repeatable,
            stop=self._stopped,
        )
        if not isinstance(answer, Pending):
            return answer
        try:
            return self._collect(answer)
        except RequestExpired:
            raise
        except (Unavailable, NotAuthorised) as error:
            self._fail(error)
            raise AnswerLost(f"Gave up on request {answer.request_id}", str(error)) from None

    def _collect(self, pending: Pending) -> list[Result]:
        poll = partial(self._client.collect, pending)
        try:
            return self._patience.until(poll, stop=self._stopped)
        except Unavailable as error:
            if isinstance(error, RequestExpired) or not self._stopped.is_set():
                raise
        return replace(self._patience, total=self.give_up_at - time.monotonic()).until(poll)

    def _fail(self, error: BaseException) -> None:
        if not self.are_over:  # Neither a second failure nor a wait that was cut short is news.
            self.failure = error
