"""A page's journal: one numbered batch after another, from which every outcome is read.

Writing batch n is conditional on there being none, and so proves that the writer has read all
before it. That write is the claim on the batch's records, and the mark that they may be sent:

    claim ── killed here, or at any time until ──▶ finish
      └─ read as in flight until the claimant's deadline; after it, as unknown
"""

import math
import time
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, partial
from itertools import groupby
from operator import ne
from secrets import token_hex

from boto3.dynamodb.conditions import Attr

from elqrelay.outcome import Outcome, Result, crashed
from elqrelay.store.aws import insist
from elqrelay.store.bucket import Bucket
from elqrelay.store.formats import pack, unpack
from elqrelay.store.pages import Page, PageId
from elqrelay.store.table import NEW, Item, Key, Table

ATTEMPTS = 3
CLAIM_PATIENCE = 1.0  # seconds, which come out of the wait for Responsys's answer
INLINE_BYTES = 8_000  # past this, a put to S3 costs less than the write units
CUT_SHORT = "The worker stopped before it had recorded the answer"
ERASED_REASON = "The person has been erased"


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
    outline: bytes | None = None  # what that object holds, without the values
    weight: int = 0  # the characters in its values
    day: int | None = None  # whose limit an asynchronous request was counted against

    @property
    def key(self) -> Key:
        return _key(self.install, self.page, self.number)


@dataclass
class Journal:
    """What a page's batches add up to. A record is known by its position in the page.

    Content and written fields are blank in `results`, since they can be large: see `values`.
    """

    page: PageId
    size: int
    expires: int | None = None
    batches: dict[int, Batch] = field(default_factory=dict, repr=False)
    results: dict[int, Result] = field(default_factory=dict)
    written_in: dict[int, int] = field(default_factory=dict)
    deferrals: Counter[int] = field(default_factory=Counter)
    crashes: Counter[int] = field(default_factory=Counter)
    in_flight: list[Batch] = field(default_factory=list)
    erased: Sequence[int] = ()

    @property
    def length(self) -> int:
        return max(self.batches, default=-1) + 1

    @property
    def claimed(self) -> set[int]:
        return {at for batch in self.in_flight for at in unpack(batch.positions)}

    @property
    def open(self) -> list[int]:
        claimed = self.claimed
        return [at for at in range(self.size) if at not in self.results and at not in claimed]

    def settled_at(self, position: int) -> int:
        return self.batches[self.written_in[position]].at

    def weights(self) -> dict[int, float]:
        """About how many characters each record's values hold."""
        counts = Counter(self.written_in.values())
        return {at: self.batches[n].weight / counts[n] for at, n in self.written_in.items()}

    def note(self, batch: Batch, results: Sequence[Result]) -> None:
        self.batches[batch.number] = batch
        self.in_flight = [each for each in self.in_flight if each.number != batch.number]
        for position, result in zip(unpack(batch.positions), results, strict=True):
            self._note(batch.number, position, _outline(result))

    def note_in_flight(self, batch: Batch) -> None:
        self.batches[batch.number] = batch
        self.in_flight = [*(each for each in self.in_flight if each.number != batch.number), batch]

    def _note(self, number: int, position: int, result: Result) -> None:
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


def is_whole(page: Page, journal: Journal) -> bool:
    """Expired batches vanish in any order, and a record that was sent can then look open."""
    has_every_batch = len(journal.batches) == journal.length >= page.reported_through
    return has_every_batch and time.time() < (page.expires or math.inf)


class Journals:
    """Each write is also noted in the `Journal` that it is given."""

    def __init__(self, table: Table, bucket: Bucket) -> None:
        self._table = table
        self._bucket = bucket

    def read(self, page: Page) -> Journal:
        journal = Journal(page.id, page.size, page.expires, erased=page.erased or ())
        now = time.time()
        for batch in self._table.query(Batch, (page.install, f"batch#{page.id.path}#")):
            if batch.pending or batch.deadline > now:
                journal.note_in_flight(batch)
            else:
                journal.note(batch, self._results(batch, batch.outline))
        return journal

    def outcomes(
        self, records: Iterable[tuple[Page, int]]
    ) -> dict[tuple[PageId, int], tuple[Result, int]]:
        """What became of records of delivered pages, and when, without reading whole journals."""
        settled_in, keys = cache(unpack), {}
        for page, position in records:
            number = settled_in(page.settled_in)[position]
            keys[page.id, position] = _key(page.install, page.id.path, number)
        results = {
            key: (dict(zip(unpack(b.positions), self._results(b, b.outline), strict=True)), b.at)
            for key, b in self._table.get_all(Batch, set(keys.values())).items()
            if isinstance(b, Batch)
        }
        found = {record: results[key] for record, key in keys.items() if key in results}
        return {record: (each[record[1]], at) for record, (each, at) in found.items()}

    def redact(self, journal: Journal, redact: Callable[[int, Result], Result]) -> int:
        """Change the wording of results, which is the only rewriting that a journal gets.

        Returns how many were changed.
        """
        changed = 0
        for batch in [each for each in journal.batches.values() if not each.deadline]:
            old = self._results(batch)
            new = list(map(redact, unpack(batch.positions), old))
            if new != old:
                changed += sum(map(ne, old, new))
                # Its weight stays, since a report under way has been divided by it.
                rewritten = replace(self._with_results(batch, new), weight=batch.weight)
                self._replace([rewritten], until=0)
        return changed

    def values(self, journal: Journal, positions: Iterable[int]) -> Iterator[Result]:
        """These records' results in full, with one batch's in memory at a time."""
        for number, some in groupby(positions, journal.written_in.__getitem__):
            batch = journal.batches[number]
            results = dict(zip(unpack(batch.positions), self._results(batch), strict=True))
            yield from (results[position] for position in some)

    def claim(
        self, parts: Sequence[tuple[Journal, list[int]]], *, repeatable: bool, deadline: int
    ) -> list[Batch]:
        """Claim some positions in each of several pages: in all of them, or raise `Conflict`."""
        claim = token_hex(8)
        batches = [
            replace(_next(journal, positions, claim), repeatable=repeatable, deadline=deadline)
            for journal, positions in parts
        ]
        self._append(batches)
        for (journal, _), batch in zip(parts, batches, strict=True):
            journal.note_in_flight(batch)
        return batches

    def finish(self, parts: Sequence[tuple[Journal, Batch, Sequence[Result]]]) -> None:
        """An answer cannot be had again, so this keeps trying until the claim lapses."""
        until = parts[0][1].deadline
        parts = [(j, batch, _without_erased(j, batch, results)) for j, batch, results in parts]
        batches = [insist(partial(self._with_results, *part[1:]), until=until) for part in parts]
        self._replace(batches, until)
        for (journal, _, results), batch in zip(parts, batches, strict=True):
            journal.note(batch, results)

    def suspend(
        self,
        parts: Sequence[tuple[Journal, Batch, list[int]]],
        pending: str,
        notes: Sequence[str],
        day: int | None,
    ) -> None:
        """Keep claimed batches in flight for as long as Responsys holds their request."""
        batches = [
            replace(
                batch,
                pending=pending,
                rows=pack(rows),
                notes=pack([notes[r] for r in rows]),
                day=day,
            )
            for _, batch, rows in parts
        ]
        self._replace(batches, batches[0].deadline)
        for (journal, _, _), batch in zip(parts, batches, strict=True):
            journal.note_in_flight(batch)

    def record(self, journal: Journal, results: Mapping[int, Result], *, at: int = 0) -> None:
        """Write results that take no claim. Those that settle an earlier send keep its time."""
        given = list(results.values())
        batch = self._with_results(_next(journal, list(results), token_hex(8)), given)
        batch.at = at or batch.at
        self._append([batch])
        journal.note(batch, given)

    def _append(self, batches: Sequence[Batch]) -> None:
        # Finding our own claim means that an earlier attempt worked, and lost its answer.
        free = NEW | Attr("claim").eq(batches[0].claim)
        writes = [self._table.putting(batch, free) for batch in batches]
        if not insist(partial(self._table.together, writes), until=time.time() + CLAIM_PATIENCE):
            raise Conflict

    def _replace(self, batches: Sequence[Batch], until: int) -> None:
        # This fails only if the install has been erased, and then it must not bring data back.
        writes = [self._table.putting(each, Attr("claim").eq(each.claim)) for each in batches]
        insist(partial(self._table.together, writes), until=until)

    def _with_results(self, batch: Batch, results: Sequence[Result]) -> Batch:
        weight = sum(len(str(each.value)) for each in results)
        done = replace(batch, deadline=0, pending=None, rows=None, notes=None, weight=weight)
        if len(packed := _packed(results)) <= INLINE_BYTES and not batch.results_object:
            return replace(done, results=packed)
        name = f"results/{batch.page}#{batch.claim}"
        self._bucket.put(batch.install, name, packed)
        outline = _packed(map(_outline, results))
        fits = len(outline) <= INLINE_BYTES
        return replace(done, results=None, results_object=name, outline=outline if fits else None)

    def _results(self, batch: Batch, packed: bytes | None = None) -> list[Result]:
        if batch.deadline:
            lost = crashed(CUT_SHORT) if batch.repeatable else Result(Outcome.UNKNOWN, CUT_SHORT)
            return [lost] * len(unpack(batch.positions))
        packed = (
            packed or batch.results or self._bucket.get(batch.install, batch.results_object or "")
        )
        return [
            Result(outcome and Outcome(outcome), *rest[:4]) for outcome, *rest in unpack(packed)
        ]


def _next(journal: Journal, positions: list[int], claim: str) -> Batch:
    return Batch(
        install=journal.page.install,
        page=journal.page.path,
        number=journal.length,
        claim=claim,
        positions=pack(positions),
        at=int(time.time()),
        expires=journal.expires,  # with its page, whatever becomes of RetentionDays
    )


def _packed(results: Iterable[Result]) -> bytes:
    return pack([[r.outcome, r.reason, r.value, r.crashed, r.final] for r in results])


def _key(install: str, page: str, number: int) -> Key:
    return install, f"batch#{page}#{number:06}"


def _without_erased(journal: Journal, batch: Batch, results: Sequence[Result]) -> list[Result]:
    """Responsys can answer a request that it had queued after its person was erased."""
    pairs = zip(unpack(batch.positions), results, strict=True)
    return [blanked(result) if at in journal.erased else result for at, result in pairs]


def blanked(result: Result) -> Result:
    """The outcome and the shape of the value, with nothing that could be about its person."""
    return replace(_outline(result), reason=result.reason and ERASED_REASON)


def _outline(result: Result) -> Result:
    match result.value:
        case str():
            return replace(result, value="")
        case Mapping():
            return replace(result, value=dict.fromkeys(result.value, ""))
    return result
