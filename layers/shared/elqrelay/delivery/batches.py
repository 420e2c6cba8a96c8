"""The one loop that every step's records go through.

    take ── complete ── ask the service ──┬── a result ─────────────────────────── record
                                          └── a call ── gate ── claim ── send ──── record

A service that acts for itself is asked under a claim. One that only asks for calls needs none.
"""

from contextlib import nullcontext
from dataclasses import dataclass
from typing import Any

from elqrelay.delivery.backlog import Backlog, Inputs, OpenRecord
from elqrelay.delivery.completing import Completer
from elqrelay.delivery.sending import Row, Sender
from elqrelay.delivery.timing import Timing
from elqrelay.errors import NotAuthorised, Unavailable
from elqrelay.installs.connections import Connections
from elqrelay.outcome import NOT_TRIED
from elqrelay.people import gate
from elqrelay.sdk.call import Call
from elqrelay.sdk.context import Step
from elqrelay.sdk.records import Record
from elqrelay.sdk.running import Run
from elqrelay.sdk.service import Service
from elqrelay.store.journal import ATTEMPTS
from elqrelay.store.lanes import SMALL_PAGE, Lease
from elqrelay.telemetry import log_failure

GATE_CALLS = 10  # a function's own look-ups leave these, or nothing that it prepared could be sent


@dataclass(frozen=True)
class Batches:
    """After a crash, a sending function too is asked under a claim, in case it was the cause."""

    service: Service
    step: Step[Any]
    connections: Connections
    backlog: Backlog
    completer: Completer
    sender: Sender
    timing: Timing
    lease: Lease

    def deliver_one(self) -> bool:
        """False means that the backlog is empty."""
        sender, size, more = self.sender, self.lease.batch_size, True
        if len(sender.ready) < size:
            records = self.backlog.take(size)
            more = len(records) == size
            try:
                self._prepare(records)
            except (Unavailable, NotAuthorised):
                while sender.ready:  # or it would be prepared again, and meet the same limit
                    sender.send_batch()
                raise
        is_last = not (more and self.timing.may_start_batch())
        if sender.ready and (is_last or len(sender.ready) >= size):
            sender.send_batch()
        return more or bool(sender.ready)

    def _prepare(self, records: list[OpenRecord]) -> None:
        inputs, ended = self.completer.complete(records)
        self.backlog.record(ended)
        self.backlog.offer(inputs, self._ask_about)

    def _ask_about(self, inputs: Inputs) -> None:
        # A record's last attempt is made alone, so that one which crashes takes no other with it.
        alone = [each for each in inputs if each.crashes >= ATTEMPTS - 1]
        together = [each for each in inputs if each.crashes < ATTEMPTS - 1]
        for group in filter(None, [together, *([each] for each in alone)]):
            self.timing.require_time_to_call()
            self._ask({each: inputs[each] for each in group})

    def _ask(self, inputs: Inputs) -> None:
        service, records = self.service, list(inputs)
        claim = None
        if not service.sends or self.lease.follows_crash or any(each.crashes for each in records):
            deadline = self.timing.deadline
            claim = self.backlog.claim(records, repeatable=service.repeatable, deadline=deadline)
        done = self._run(list(inputs.values()))
        answers = dict(zip(records, done.results, strict=True))
        self.sender.ready += [Row(r, each) for r, each in answers.items() if isinstance(each, Call)]
        results = {r: NOT_TRIED if isinstance(a, Call) else a for r, a in answers.items()}
        tried = {record: each for record, each in results.items() if each is not NOT_TRIED}
        if claim:
            self.backlog.finish(claim, list(results.values()))
            self.backlog.settled(list(tried))
        else:
            self.backlog.record(tried)
        if done.outage:
            raise done.outage

    def _run(self, records: list[Record]) -> Run:
        service, timing, connections = self.service, self.timing, self.connections
        has_time = timing.may_start_batch if service.sends else timing.may_call
        calls_before = connections.responsys_calls
        with connections.sparing(GATE_CALLS) if service.sends else nullcontext():
            done = gate.run(
                service, records, self.step, has_time=has_time, until=timing.functions_until
            )
        if service.batch:
            self._resize(done, calls=connections.responsys_calls - calls_before)
        for bug in done.bugs[:3]:
            log_failure("The service raised an exception", bug)
        return done

    def _resize(self, done: Run, calls: int) -> None:
        """Halve a batch that a function cannot get through, and let it grow again once it can."""
        lease, size = self.lease, len(done.results)
        is_late = self.service.sends and not self.timing.may_call()
        # A function that is cut short has nothing to show for the calls that it did make.
        is_wasted = done.outage and calls > 1 and not self.backlog.progress
        if size > 1 and (is_wasted or (is_late and self.timing.hurried)):
            lease.batch_size = size // 2
        elif not (is_late or done.outage):
            lease.batch_size = min(SMALL_PAGE, max(lease.batch_size, size + 1 + size // 4))
