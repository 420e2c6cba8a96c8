"""Exports of a few records by id, kept while Eloqua works on them and for a while after."""

import time
from dataclasses import dataclass, field

from elqrelay.store.table import Item, Key, Table

KEPT_FOR = 2 * 3600


@dataclass(kw_only=True)
class Export(Item):
    install: str
    name: str
    ids: list[str] = field(default_factory=list)
    started: float = 0
    as_of: float = 0  # when it was last seen to be unfinished
    syncs: list[str] = field(default_factory=list)
    rows: bytes | None = None

    @property
    def key(self) -> Key:
        return self.install, f"export#{self.name}"


class Exports:
    def __init__(self, table: Table) -> None:
        self._table = table

    def get(self, install: str, name: str) -> Export | None:
        return self._table.get(Export, Export(install=install, name=name).key)

    def save(self, export: Export) -> None:
        export.expires = int(time.time()) + KEPT_FOR
        self._table.put(export)

    def delete(self, export: Export) -> None:
        self._table.delete(export.key)
