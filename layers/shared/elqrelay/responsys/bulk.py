"""Any number of rows, from a script: batched, a few calls at a time, with waits."""

import threading
from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Protocol

from elqrelay.errors import AnswerLost, NotAuthorised, Unavailable, VendorError
from elqrelay.responsys.faults import RequestExpired, RowsRefused
from elqrelay.responsys.operations import Operation
from elqrelay.responsys.patience import Patience
from elqrelay.responsys.rows import MAX_ROWS, Pending, Recipient, Result, interleave


class Submitter(Protocol):
    def submit(self, operation: Operation, rows: list[Recipient]) -> list[Result] | Pending: ...

    def collect(self, pending: Pending) -> list[Result] | None: ...


class Run:
    def __init__(self, client: Submitter, operation: Operation, patience: Patience) -> None:
        self._client = client
        self._operation = operation
        self._patience = patience
        self._abandoned = threading.Event()
        self._failure: Exception | None = None

    def results(self, rows: Iterable[Recipient], parallel: int) -> Iterator[Result]:
        flying: deque[tuple[set[str], Future[list[Result]]]] = deque()
        with ThreadPoolExecutor(parallel) as pool:
            try:
                for keys, batch in self._batches(rows):
                    # Rows with the same key must land in the order given.
                    while len(flying) >= parallel or any(keys & other for other, _ in flying):
                        yield from flying.popleft()[1].result()
                    if self._failure:
                        break
                    flying.append((keys, pool.submit(self._settle, batch)))
                for _, future in flying:
                    yield from future.result()
            finally:
                self._abandoned.set()
        if self._failure:
            raise self._failure

    def _batches(self, rows: Iterable[Recipient]) -> Iterator[tuple[set[str], list[Recipient]]]:
        keys: set[str] = set()
        batch: list[Recipient] = []
        try:
            for row in rows:
                key = self._operation.key(row)
                if batch and (
                    len(batch) == MAX_ROWS
                    or key in keys
                    or row.fields.keys() != batch[0].fields.keys()
                ):
                    yield keys, batch
                    keys, batch = set(), []
                batch.append(row)
                if key:
                    keys.add(key)
        except Exception as error:
            # The caller's rows failed. It must still learn what became of those already sent.
            self._failure = error
        if batch:
            yield keys, batch

    def _settle(self, batch: list[Recipient]) -> list[Result]:
        withheld: dict[int, str] = {}
        while True:
            rest = [at for at in range(len(batch)) if at not in withheld]
            try:
                results = self._carry_out([batch[at] for at in rest])
            except RowsRefused as refusal:
                withheld |= {rest[at]: reason for at, reason in refusal.rows.items()}
                continue
            except AnswerLost as error:
                results = [Result(False, reason=str(error), unknown=True)] * len(rest)
            except VendorError as error:
                self._failure = self._failure or error
                results = [Result(False, reason=str(error))] * len(rest)
            return interleave(len(batch), withheld, results)

    def _carry_out(self, rows: list[Recipient]) -> list[Result]:
        answer = self._patience.until(
            lambda: self._client.submit(self._operation, rows),
            repeatable=self._operation.repeatable,
            stop=self._abandoned,
        )
        if not isinstance(answer, Pending):
            return answer
        try:
            return self._patience.until(lambda: self._client.collect(answer), stop=self._abandoned)
        except RequestExpired:
            raise
        except (Unavailable, NotAuthorised) as error:
            self._failure = self._failure or error
            raise AnswerLost(f"Gave up on request {answer.request_id}", str(error)) from None
