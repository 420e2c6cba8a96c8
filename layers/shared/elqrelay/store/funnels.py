"""Which of a page's records have had each kind of event, and each step's totals of those.

A record is a bit in its page, so an event that is read twice counts once.
"""

import time
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from boto3.dynamodb.conditions import Attr

from elqrelay.store.aws import insist
from elqrelay.store.pages import PageId
from elqrelay.store.table import NEW, Item, Key, Table

PAGES_AT_ONCE = 50
PATIENCE = 10


@dataclass(kw_only=True)
class PageEvents(Item):
    install: str
    page: str
    bits: dict[str, bytes] = field(default_factory=dict)

    def has(self, type: str, position: int) -> bool:
        bits = self.bits.get(type, b"")
        return position // 8 < len(bits) and bool(bits[position // 8] >> position % 8 & 1)

    def add(self, type: str, positions: Iterable[int]) -> int:
        """Returns how many were new."""
        old = int.from_bytes(self.bits.get(type, b""), "little")
        new = old | sum(1 << position for position in set(positions))
        self.bits[type] = new.to_bytes(new.bit_length() // 8 + 1, "little")
        return new.bit_count() - old.bit_count()

    @property
    def key(self) -> Key:
        return self.install, f"events#{self.page}"


@dataclass(kw_only=True)
class Totals(Item):
    install: str
    instance: str
    counts: dict[str, int] = field(default_factory=dict)
    revision: int = 0

    @property
    def key(self) -> Key:
        return self.install, f"funnel#{self.instance}"


class Funnels:
    def __init__(self, table: Table, retention: int) -> None:
        self._table = table
        self._retention = retention

    def of_page(self, page: PageId) -> PageEvents:
        blank = PageEvents(install=page.install, page=page.path)
        return self._table.get(PageEvents, blank.key) or blank

    def of_step(self, install: str, step: str) -> Totals:
        blank = Totals(install=install, instance=step)
        return self._table.get(Totals, blank.key) or blank

    def add(self, type: str, records: Iterable[tuple[PageId, int]]) -> None:
        steps: dict[str, dict[PageId, list[int]]] = defaultdict(lambda: defaultdict(list))
        for page, position in records:
            steps[page.instance][page].append(position)
        for pages in (list(each.items()) for each in steps.values()):
            for start in range(0, len(pages), PAGES_AT_ONCE):
                self._insist(type, dict(pages[start : start + PAGES_AT_ONCE]))

    def _insist(self, type: str, positions: Mapping[PageId, list[int]]) -> None:
        while not insist(lambda: self._add(type, positions), until=time.time() + PATIENCE):
            pass

    def _add(self, type: str, positions: Mapping[PageId, list[int]]) -> bool:
        """False means that the step's totals have changed since they were read."""
        first, expires = next(iter(positions)), int(time.time()) + self._retention
        totals = self.of_step(first.install, first.instance)
        blanks = [PageEvents(install=each.install, page=each.path) for each in positions]
        stored = self._table.get_all(PageEvents, [each.key for each in blanks])
        counts, writes = Counter(totals.counts), []
        for blank, own in zip(blanks, positions.values(), strict=True):
            page = found if isinstance(found := stored.get(blank.key), PageEvents) else blank
            if new := page.add(type, own):
                counts[type] += new
                page.expires = expires
                writes.append(self._table.putting(page))
        unchanged = NEW | Attr("revision").eq(totals.revision)
        totals.counts, totals.revision, totals.expires = dict(counts), totals.revision + 1, expires
        return not writes or self._table.together([*writes, self._table.putting(totals, unchanged)])
