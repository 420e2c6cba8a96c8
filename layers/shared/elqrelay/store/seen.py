"""The record ids that an execution has seen, kept a page at a time."""

import time
from collections.abc import Iterable
from dataclasses import dataclass

from elqrelay.store.environment import DAY
from elqrelay.store.formats import pack, unpack
from elqrelay.store.pages import Page, execution_path
from elqrelay.store.table import NEW, Item, Key, Table

EXECUTION_LIFE = 90 * DAY


@dataclass(kw_only=True)
class Sighting(Item):
    install: str
    execution: str
    number: int
    page: str
    ids: bytes

    @property
    def key(self) -> Key:
        return self.install, f"seen#{self.execution}{self.number:06}"


@dataclass(kw_only=True)
class Binding(Item):
    install: str
    name: str
    value: str

    @property
    def key(self) -> Key:
        return self.install, f"binding#{self.name}"


class Seen:
    def __init__(self, table: Table, retention: int) -> None:
        self._table = table
        self._life = max(retention, EXECUTION_LIFE)

    def claim(self, page: Page, ids: Iterable[str]) -> set[str]:
        """The ids that belong to this page, because no other page of the execution had them first.

        Sightings are numbered, and writing number n proves that 0 to n-1 were read. So two pages
        that race for an id cannot both win it, and a page that asks again gets the same answer.
        """
        execution = execution_path(page.instance, page.execution)
        # Sightings outlive pages. One that expires and comes again has lost its journal, and so
        # must not get its ids back.
        claimant = f"{page.page}#{page.expires}"
        fresh, number = set(ids), 0
        while True:
            after = f"{number - 1:06}" if number else ""
            start = (page.install, f"seen#{execution}")
            for earlier in self._table.query(Sighting, start, after=after):
                if earlier.page == claimant:
                    return set(unpack(earlier.ids))
                fresh.difference_update(unpack(earlier.ids))
                number = earlier.number + 1
            sighting = Sighting(
                install=page.install,
                execution=execution,
                number=number,
                page=claimant,
                ids=pack(sorted(fresh)),
                expires=int(time.time()) + self._life,
            )
            if not fresh or self._table.put(sighting, NEW):
                return fresh

    def bind(self, install: str, name: str, value: str) -> str:
        """The value first offered for this name."""
        expires = int(time.time()) + self._life
        offer = Binding(install=install, name=name, value=value, expires=expires)
        first = None if self._table.put(offer, NEW) else self._table.get(Binding, offer.key)
        return (first or offer).value
