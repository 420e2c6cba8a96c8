"""A page's journal: one numbered batch after another, from which every outcome is read.

Writing batch n is conditional on there being none, and so proves that the writer has read all
before it. That write is the claim on the batch's records, and the mark that they may be sent:

    claim ── killed here, or at any time until ──▶ finish
      └─ read as in flight until the claimant's deadline; after it, as unknown
"""

import math
import time
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from secrets import token_hex
from typing import Any

from boto3.dynamodb.conditions import Attr

from elqrelay.outcome import Outcome, Result
from elqrelay.store.bucket import Bucket
from elqrelay.store.formats import pack, unpack
from elqrelay.store.pages import Page, PageId
from elqrelay.store.table import NEW, Item, Key, Table

ATTEMPTS = 3
INLINE_BYTES = 8_000  # past this, a put to S3 costs less than the write units
CUT_SHORT = "The worker stopped before it had recorded the answer"


class Conflict(Exception):
    """Another worker has written to the journal since it was read."""


@dataclass(kw_only=True)
class Batch(Item):
    install: str
    page: str
    number: int
    claim: str
    positions: bytes
    repeatable: bool = False
    deadline: int = 0  # set while the batch is claimed
    pending: str | None = None  # an asynchronous request, as JSON
    rows: bytes | None = None  # where each position stands in that request
    results: bytes | None = None
    results_object: str | None = None
    at: int = 0
    notes: bytes | None = None  # for each position, the reason to give if that request succeeds

    @property
    def key(self) -> Key:
        return self.install, f"batch#{self.page}#{self.number:06}"


@dataclass
class Journal:
    """What a page's batches add up to. A record is known by its position in the page."""

    page: PageId
    size: int
    length: int = 0
    results: dict[int, Result] = field(default_factory=dict)
    written_in: dict[int, int] = field(default_factory=dict)
    deferrals: Counter[int] = field(default_factory=Counter)
    crashes: Counter[int] = field(default_factory=Counter)
    in_flight: list[Batch] = field(default_factory=list)

    @property
    def open(self) -> list[int]:
        flying = {at for batch in self.in_flight for at in unpack(batch.positions)}
        return [at for at in range(self.size) if at not in self.results and at not in flying]

    def note(self, number: int, position: int, result: Result) -> None:
        if result.crashed:
            self.crashes[position] += 1
            if self.crashes[position] >= ATTEMPTS:
                result = Result(Outcome.REJECTED, f"Failed {ATTEMPTS} times. {result.reason}")
        if result.outcome:
            self.results[position], self.written_in[position] = result, number
        elif self.results.pop(position, None):  # an operator has reopened it
            del self.crashes[position], self.deferrals[position]
        elif result.reason:
            self.deferrals[position] += 1


def kept_until(page: Page) -> float:
    """After this, batches vanish in any order, and a record that was sent can look open."""
    return page.expires or math.inf


class Journals:
    def __init__(self, table: Table, bucket: Bucket, retention: int) -> None:
        self._table = table
        self._bucket = bucket
        self._retention = retention

    def read(self, page: Page) -> Journal:
        journal, now = Journal(page.id, page.size), time.time()
        for batch in self._table.query(Batch, (page.install, f"batch#{page.id.path}#")):
            journal.length = batch.number + 1
            if batch.pending or batch.deadline > now:
                journal.in_flight.append(batch)
                continue
            for position, result in zip(unpack(batch.positions), self._results(batch), strict=True):
                journal.note(batch.number, position, result)
        return journal

    def claim(
        self, parts: Sequence[tuple[Journal, list[int]]], *, repeatable: bool, deadline: int
    ) -> list[Batch]:
        """Claim some positions in each of several pages: in all of them, or raise `Conflict`."""
        claim = token_hex(8)
        batches = [
            replace(self._next(journal, positions, claim), repeatable=repeatable, deadline=deadline)
            for journal, positions in parts
        ]
        self._append([journal for journal, _ in parts], batches)
        return batches

    def finish(self, finished: Sequence[tuple[Batch, Sequence[Result]]]) -> None:
        self._replace([self._with_results(batch, results) for batch, results in finished])

    def suspend(
        self, parts: Sequence[tuple[Batch, Sequence[int]]], pending: str, notes: Sequence[str]
    ) -> None:
        """Keep claimed batches in flight for as long as Responsys holds their request."""
        self._replace(
            [
                replace(
                    batch, pending=pending, rows=pack(rows), notes=pack([notes[r] for r in rows])
                )
                for batch, rows in parts
            ]
        )

    def record(self, journal: Journal, results: Mapping[int, Result]) -> None:
        """Write results that took no claim, since nothing was sent for them."""
        batch = self._next(journal, list(results), token_hex(8))
        self._append([journal], [self._with_results(batch, list(results.values()))])
        for position, result in results.items():
            journal.note(batch.number, position, result)

    def _next(self, journal: Journal, positions: list[int], claim: str) -> Batch:
        now = int(time.time())
        return Batch(
            install=journal.page.install,
            page=journal.page.path,
            number=journal.length,
            claim=claim,
            positions=pack(positions),
            at=now,
            expires=now + self._retention,
        )

    def _append(self, journals: Sequence[Journal], batches: Sequence[Batch]) -> None:
        # Finding our own claim means that boto3 repeated a write whose answer it had lost.
        if not self._table.put_all(batches, NEW | Attr("claim").eq(batches[0].claim)):
            raise Conflict
        for journal in journals:
            journal.length += 1

    def _replace(self, batches: Sequence[Batch]) -> None:
        # This fails only if the install has been erased, and then it must not bring data back.
        self._table.put_all(batches, Attr("claim").eq(batches[0].claim))

    def _with_results(self, batch: Batch, results: Sequence[Result]) -> Batch:
        packed = pack([[each.outcome, each.reason, each.value, each.crashed] for each in results])
        done = replace(batch, deadline=0, pending=None, rows=None, notes=None)
        if len(packed) <= INLINE_BYTES:
            return replace(done, results=packed)
        name = f"results/{batch.page}#{batch.claim}"
        self._bucket.put(batch.install, name, packed)
        return replace(done, results_object=name)

    def _results(self, batch: Batch) -> list[Result]:
        if batch.deadline:
            lost = Result(None if batch.repeatable else Outcome.UNKNOWN, CUT_SHORT)
            return [replace(lost, crashed=batch.repeatable)] * len(unpack(batch.positions))
        packed = batch.results or self._bucket.get(batch.install, batch.results_object or "")
        rows: list[Any] = unpack(packed)
        return [Result(outcome and Outcome(outcome), *rest) for outcome, *rest in rows]
