"""The one loop that every step's records go through.

    take ── complete ── ask the service ──┬── a result ─────────────────────────── record
                                          └── a call ── gate ── claim ── send ──── record

A service that acts for itself is asked under a claim. One that only asks for calls needs none.
"""

from collections.abc import Mapping
from contextlib import nullcontext
from dataclasses import dataclass
from itertools import groupby
from typing import Any

from elqrelay.delivery.awaiting import Awaiting
from elqrelay.delivery.backlog import Backlog, Slot
from elqrelay.delivery.completing import Completer
from elqrelay.delivery.sending import Row, Sender
from elqrelay.delivery.timing import Timing
from elqrelay.errors import NotAuthorised, Unavailable
from elqrelay.installs.connections import Connections
from elqrelay.outcome import Result
from elqrelay.people import gate
from elqrelay.sdk.call import Call
from elqrelay.sdk.context import Step
from elqrelay.sdk.records import Record
from elqrelay.sdk.running import NOT_TRIED, Run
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
            slots = self.backlog.take(size)
            more = len(slots) == size
            try:
                self._prepare(slots)
            except (Unavailable, NotAuthorised):
                while sender.ready:  # or it would be prepared again, and meet the same limit
                    sender.send_batch()
                raise
        is_last = not (more and self.timing.may_start_batch())
        if sender.ready and (is_last or len(sender.ready) >= size):
            sender.send_batch()
        return more or bool(sender.ready)

    def _prepare(self, slots: list[Slot]) -> None:
        records, ended = self.completer.complete(slots)
        self.backlog.record(ended)
        if awaiting := self.backlog.awaiting:
            for _, group in groupby(records, lambda slot: slot.opened):
                self._decide(awaiting, {slot: records[slot] for slot in group})
        else:
            self._ask_about(records)

    def _decide(self, awaiting: Awaiting, records: dict[Slot, Record]) -> None:
        """For one page's records. The service is asked only about those whose wait has ended."""
        slots = {slot.position: slot for slot in records}
        last = slots[max(slots)]
        answers = awaiting.answer(last.page, {at: records[slot] for at, slot in slots.items()})
        last.opened.unsettled += 1  # so that the page stays until its progress has been noted
        self.backlog.record({slots[at]: a for at, a in answers.items() if isinstance(a, Result)})
        self._ask_about({slots[at]: a for at, a in answers.items() if isinstance(a, Record)})
        left_open = [at for at in answers if at not in last.opened.journal.results]
        awaiting.asked(last.page, last.position, left_open)
        self.backlog.settled([last, *(slots[at] for at in slots.keys() - answers.keys())])

    def _ask_about(self, records: Mapping[Slot, Record]) -> None:
        # A record's last attempt is made alone, so that one which crashes takes no other with it.
        alone = [slot for slot in records if slot.crashes >= ATTEMPTS - 1]
        together = [slot for slot in records if slot.crashes < ATTEMPTS - 1]
        for group in filter(None, [together, *([slot] for slot in alone)]):
            self.timing.require_time_to_call()
            self._ask({slot: records[slot] for slot in group})

    def _ask(self, records: Mapping[Slot, Record]) -> None:
        service, timing, slots = self.service, self.timing, list(records)
        claim = None
        if not service.sends or self.lease.follows_crash or any(slot.crashes for slot in slots):
            claim = self.backlog.claim(
                slots, repeatable=service.repeatable, deadline=timing.deadline
            )
        calls_before = self.connections.responsys_calls
        with self.connections.sparing(GATE_CALLS) if service.sends else nullcontext():
            done = gate.run(
                service,
                list(records.values()),
                self.step,
                has_time=timing.may_start_batch if service.sends else timing.may_call,
                until=timing.functions_until,
            )
        if service.batch:
            self._resize(done, calls=self.connections.responsys_calls - calls_before)
        for bug in done.bugs[:3]:
            log_failure("The service raised an exception", bug)

        answers = dict(zip(slots, done.results, strict=True))
        self.sender.ready += [Row(s, each) for s, each in answers.items() if isinstance(each, Call)]
        results = {
            s: each if isinstance(each, Result) else NOT_TRIED for s, each in answers.items()
        }
        tried = {slot: each for slot, each in results.items() if each is not NOT_TRIED}
        if claim:
            self.backlog.finish(claim, list(results.values()))
            self.backlog.settled(list(tried))
        else:
            self.backlog.record(tried)
        if done.outage:
            raise done.outage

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
