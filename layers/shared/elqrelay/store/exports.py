"""Exports of a few records by id, kept while Eloqua works on them and for a while after."""

import time
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

from elqrelay.store.bucket import Bucket
from elqrelay.store.environment import DAY
from elqrelay.store.formats import pack, unpack
from elqrelay.store.pages import Values
from elqrelay.store.table import Item, Key, Table

KEPT_FOR = DAY  # a batch can need two, one after the other, and each can take six hours
INLINE_BYTES = 100_000


@dataclass(kw_only=True)
class Export(Item):
    install: str
    name: str
    ids: list[str] = field(default_factory=list)
    started: float = 0
    as_of: float = 0  # when it was last seen with none of its syncs finished
    syncs: list[str] = field(default_factory=list)
    rows: bytes | None = None
    rows_object: str | None = None  # if they are too many for the table

    @property
    def is_finished(self) -> bool:
        return bool(self.rows or self.rows_object)

    @property
    def key(self) -> Key:
        return self.install, f"export#{self.name}"


class Exports:
    def __init__(self, table: Table, bucket: Bucket) -> None:
        self._table = table
        self._bucket = bucket

    def get(self, install: str, name: str) -> Export | None:
        found = self._table.get(Export, Export(install=install, name=name).key)
        return found if found and time.time() < (found.expires or 0) else None

    def of(self, install: str) -> Iterator[Export]:
        """With those that have expired, but are still in the table."""
        return self._table.query(Export, (install, "export#"))

    def save(self, export: Export) -> None:
        export.expires = int(time.time()) + KEPT_FOR
        self._table.put(export)

    def finish(self, export: Export, rows: Mapping[str, Values]) -> None:
        if len(packed := pack(rows)) <= INLINE_BYTES:
            export.rows = packed
        else:
            export.rows_object = f"exports/{export.name}"
            self._bucket.put(export.install, export.rows_object, packed)
        self.save(export)

    def rows(self, export: Export) -> dict[str, Values]:
        return dict(
            unpack(export.rows or self._bucket.get(export.install, export.rows_object or ""))
        )

    def delete_with_object(self, install: str, rows_object: str) -> None:
        self.delete(Export(install=install, name=rows_object.removeprefix("exports/")))
        self._bucket.delete(install, rows_object)

    def delete(self, export: Export) -> None:
        self._table.delete(export.key)
