"""Passes the calls that a service asks for through the gate, and sends each at most once."""

import json
from collections import deque
from collections.abc import Iterable, Sequence
from dataclasses import asdict
from typing import Any, NamedTuple

from elqrelay.delivery.answers import results_of, results_of_error, scrubbed, with_notes
from elqrelay.delivery.backlog import Backlog, Claim, OpenRecord
from elqrelay.delivery.timing import Timing
from elqrelay.errors import NotAuthorised, Refused, Unavailable, VendorError
from elqrelay.outcome import MAY_HAVE_GONE, NOT_TRIED, Result
from elqrelay.people.checking import Candidate, Passed
from elqrelay.people.gate import Gate, Place
from elqrelay.people.readings import Arrival
from elqrelay.responsys import MAX_ROWS, Pending
from elqrelay.sdk.call import Call
from elqrelay.sdk.context import Step
from elqrelay.sdk.service import Service
from elqrelay.store.pages import TO, Page, PageId
from elqrelay.telemetry import describe, logger

MAX_HALVINGS = 10  # enough to corner one row among 200
# A request that expires comes back through the gate, and so meets any later unsubscribe.
LONGEST_QUEUED_ON_CONSENT = 2 * 3600


class Row(NamedTuple):
    record: OpenRecord
    call: Call
    note: str = ""


class Sender:
    """`ready` holds the calls that have yet to be sent, the oldest first."""

    def __init__(
        self, service: Service, step: Step[Any], gate: Gate, backlog: Backlog, timing: Timing
    ) -> None:
        self.ready: list[Row] = []
        self._service = service
        self._step = step
        self._gate = gate
        self._backlog = backlog
        self._timing = timing
        self._gone = 0  # how many of the batch in hand may have been sent

    def send_batch(self) -> None:
        any_columns = self._gate.consent.evens_out(self.ready[0].call)
        batch, self.ready = _one_request(
            self.ready, self._timing.batch_size, any_columns=any_columns
        )
        self._gone = 0
        try:
            passed = self._through_gate(batch)
            while passed:  # the gate can leave rows that no longer share a request
                batch, passed = _one_request(passed)
                self._send_or_halve(batch)
        finally:
            self._gate.limits.settle(self._gone)

    def _through_gate(self, batch: list[Row]) -> list[Row]:
        answers: Sequence[Passed | Result]
        places = [Place(r.page, r.position, r.values.get(TO, "")) for r, *_ in batch]
        try:
            answers = self._gate.check([self._candidate(row) for row in batch], places)
        except Refused as error:
            answers = results_of_error(error, len(batch), repeatable=True)
        passed, later, stopped = [], [], {}
        for row, answer in zip(batch, answers, strict=True):
            if isinstance(answer, Passed):
                passed.append(Row(row.record, answer.call, answer.note))
            elif answer is NOT_TRIED:
                later.append(row)
            else:
                stopped[row.record] = answer
        self.ready[:0] = later
        self._backlog.record(stopped)
        self._withdraw(stopped)
        return passed

    def _withdraw(self, unsent: Iterable[OpenRecord]) -> None:
        """An earlier attempt that may have gone keeps the record's mark."""
        never = (each for each in unsent if each.position not in (each.page.maybe_sent or ()))
        self._gate.limits.withdraw(_places(never))

    def _candidate(self, row: Row) -> Candidate:
        """The gate gets the record as it came, so that a new yes is never put to old values."""
        page, values = row.record.page, row.record.values
        record = self._service.record(values, self._step.custom_object, page.execution)
        return Candidate(row.call, record, arrival_of(self._service, page))

    def _send_or_halve(self, batch: list[Row]) -> None:
        """When Responsys refuses a call without naming a row, halving it finds the one to blame."""
        parts, halvings = deque([batch]), 0
        while parts:
            part = parts.popleft()
            divisible = len(part) > 1 and halvings < MAX_HALVINGS
            if not self._send(part, divisible=divisible):
                parts += [part[: len(part) // 2], part[len(part) // 2 :]]
                halvings += 1

    def _send(self, batch: list[Row], *, divisible: bool) -> bool:
        """False means that Responsys refused the batch as a whole, and nothing was sent."""
        backlog, timing, operation = self._backlog, self._timing, batch[0].call.operation
        records, notes = [row.record for row in batch], [row.note for row in batch]
        claims: list[Claim] = []

        def mark_as_sending() -> None:
            timing.require_time_to_call()
            self._gate.limits.mark(_places(records))
            deadline, repeatable = timing.deadline, operation.repeatable
            claims.append(backlog.claim(records, repeatable=repeatable, deadline=deadline))
            self._gone += len(records)

        expires_in = max(60, backlog.time_left(records))
        if self._gate.consent.is_needed:
            expires_in = min(expires_in, LONGEST_QUEUED_ON_CONSENT)
        answer: list[Result] | Pending
        try:
            submitted = self._step.responsys.submit(
                operation,
                [row.call.row for row in batch],
                before_send=mark_as_sending,
                expires_in=expires_in,
            )
            answer = submitted if isinstance(submitted, Pending) else results_of(submitted)
        except VendorError as error:
            logger.warning("A call met an error", error=describe(error), records=len(records))
            halve = divisible and type(error) is Refused
            if halve or isinstance(error, Unavailable | NotAuthorised):
                for claim in claims:
                    self._gone -= len(records)
                    backlog.finish(claim, [NOT_TRIED] * len(records))
                if halve:
                    return False
                raise
            answer = results_of_error(error, len(records), repeatable=operation.repeatable)

        if isinstance(answer, Pending):
            backlog.suspend(claims[0], json.dumps(asdict(answer)), notes, self._gate.limits.day)
            backlog.settled(records)
            return True
        results = scrubbed(answer, self._step.settings)
        if claims:
            self._gone -= sum(each.outcome not in MAY_HAVE_GONE for each in results)
            backlog.finish(claims[0], with_notes(results, notes))
            backlog.settled(records)
        else:
            backlog.record(dict(zip(records, results, strict=True)))
        ended = zip(records, results, strict=True)
        self._withdraw(r for r, each in ended if each.outcome not in (None, *MAY_HAVE_GONE))
        return True


def arrival_of(service: Service, page: Page) -> Arrival | None:
    """None for records that did not come from Eloqua."""
    return Arrival(page.received, page.is_retry) if service.from_eloqua else None


def _places(records: Iterable[OpenRecord]) -> set[tuple[PageId, int]]:
    return {(record.page.id, record.position) for record in records}


def _one_request(
    rows: list[Row], size: int = MAX_ROWS, *, any_columns: bool = False
) -> tuple[list[Row], list[Row]]:
    """The oldest row with those that can share its request, and the rest."""
    first = rows[0].call
    batch: list[Row] = []
    rest: list[Row] = []
    keys = set()
    for row in rows:
        key = row.call.operation.key(row.call.row) or row.record
        fits = (
            len(batch) < size
            and key not in keys
            and row.call.operation == first.operation
            and (any_columns or row.call.row.fields.keys() == first.row.fields.keys())
        )
        (batch if fits else rest).append(row)
        if fits:
            keys.add(key)
    return batch, rest
