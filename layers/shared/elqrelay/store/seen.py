"""The record ids that an execution has seen, kept a page at a time.

Each page adds its new ids as a numbered item, and writing number n proves that 0 to n-1 were taken
into account. So two pages that race for an id cannot both win it. Every so often a page also leaves
a summary of all so far in the bucket, and later pages read that and the few items since.
"""

import json
import time
import zlib
from array import array
from bisect import bisect_left
from collections.abc import Iterable
from dataclasses import dataclass, field
from secrets import token_hex

from elqrelay.store.bucket import Bucket
from elqrelay.store.environment import DAY
from elqrelay.store.formats import FORMAT, checked, pack, unpack
from elqrelay.store.pages import Page, execution_path
from elqrelay.store.table import NEW, Item, Key, Table

EXECUTION_LIFE = 90 * DAY
SUMMARY_EVERY = 8
SUMMARY_LIFE = DAY - 3600  # the bucket keeps an object for at least a day


@dataclass(kw_only=True)
class SeenIds(Item):
    install: str
    execution: str
    number: int
    page: str
    ids: bytes
    summary: str = ""
    summary_until: int = 0

    @property
    def key(self) -> Key:
        return self.install, f"seen#{self.execution}{self.number:06}"


@dataclass
class _Summary:
    """Five million ids take 40 MB like this, and ten times as much in a set."""

    numbers: dict[str, int] = field(default_factory=dict)  # of each page's item
    ids: "array[int]" = field(default_factory=lambda: array("Q"))  # sorted

    def __contains__(self, id: int) -> bool:
        at = bisect_left(self.ids, id)
        return at < len(self.ids) and self.ids[at] == id

    def add(self, items: list[SeenIds]) -> None:
        merged, copied = array("Q"), 0
        for id in sorted(int(id) for each in items for id in unpack(each.ids)):
            at = bisect_left(self.ids, id, copied)
            merged += self.ids[copied:at]
            merged.append(id)
            copied = at
        merged += self.ids[copied:]
        self.ids = merged
        self.numbers |= {each.page: each.number for each in items}

    def dump(self) -> bytes:
        heading = json.dumps({"v": FORMAT, "numbers": self.numbers}).encode()
        return heading + b"\n" + zlib.compress(self.ids, 1)

    @classmethod
    def load(cls, data: bytes) -> "_Summary":
        heading, _, ids = data.partition(b"\n")
        return cls(checked(json.loads(heading))["numbers"], array("Q", zlib.decompress(ids)))


class Seen:
    def __init__(self, table: Table, bucket: Bucket, retention: int) -> None:
        self._table = table
        self._bucket = bucket
        self._life = max(retention, EXECUTION_LIFE)

    def claim(self, page: Page, ids: Iterable[str]) -> set[str]:
        """The ids that no other page of the execution had first. Asking again gives the same."""
        execution = execution_path(page.instance, page.execution)
        start = page.install, f"seen#{execution}"
        # Seen ids outlive pages. A page that expires and comes again has lost its journal, and so
        # must not get its ids back.
        claimant = f"{page.page}#{page.expires}"
        summary, recent = self._read(start)
        if claimant in summary.numbers:
            own = self._table.get(SeenIds, (start[0], f"{start[1]}{summary.numbers[claimant]:06}"))
            return set(unpack(own.ids)) if own else set()
        fresh = {id for id in ids if int(id) not in summary}
        number, unread = max(summary.numbers.values(), default=-1) + 1, recent.copy()
        while True:
            for earlier in unread:
                if earlier.page == claimant:
                    return set(unpack(earlier.ids))
                fresh.difference_update(unpack(earlier.ids))
                number = earlier.number + 1
            item = SeenIds(
                install=page.install,
                execution=execution,
                number=number,
                page=claimant,
                ids=pack(sorted(fresh)),
                expires=int(time.time()) + self._life,
            )
            if not fresh or self._table.put(item, NEW):
                break
            unread = list(self._table.query(SeenIds, start, after=f"{number - 1:06}"))
            recent += unread
        if fresh and len(recent) + 1 >= SUMMARY_EVERY:
            self._summarise(summary, [*recent, item])
        return fresh

    def _read(self, start: Key) -> tuple[_Summary, list[SeenIds]]:
        """The latest summary, and the items since."""
        recent: list[SeenIds] = []
        for each in self._table.query(SeenIds, start, backwards=True, at_once=SUMMARY_EVERY):
            if each.summary_until > time.time():
                return _Summary.load(self._bucket.get(each.install, each.summary)), recent[::-1]
            recent.append(each)
        return _Summary(), recent[::-1]

    def _summarise(self, summary: _Summary, recent: list[SeenIds]) -> None:
        for at in range(0, len(recent), 100):  # there are many only once a summary has lapsed
            summary.add(recent[at : at + 100])
        last = recent[-1]
        name = f"seen/{last.execution}{token_hex(8)}"
        self._bucket.put(last.install, name, summary.dump())
        self._table.update(last, summary=name, summary_until=int(time.time()) + SUMMARY_LIFE)
