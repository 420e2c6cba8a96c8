"""The rows that did not go in whole, and the file that lists them."""

import sqlite3
import weakref
from collections.abc import Iterator, Sequence
from contextlib import suppress
from decimal import Decimal
from pathlib import Path

from elqrelay_tools.tables import Table, write_csv
from elqrelay_tools.tables.cells import Absent, Rounded


class Rejects:
    """They come in any order and can be millions, so they wait in a temporary database."""

    def __init__(self, table: Table) -> None:
        self._table = table
        self._db = sqlite3.connect("", check_same_thread=False)
        weakref.finalize(self, self._db.close)
        self._db.execute("CREATE TABLE rejects (position, reason, kept, UNIQUE (position, reason))")
        self._unplaced: dict[str, None] = {}

    def add(self, position: int | None, reason: str, *, kept: bool = False) -> None:
        """A row is `kept` if it went in without some value. Adding a reason twice is harmless."""
        if position is None:
            self._unplaced[reason] = None
        else:
            self._db.execute(
                "INSERT OR IGNORE INTO rejects VALUES (?, ?, ?)", (position, reason, kept)
            )

    def count(self, *, kept: bool | None = None) -> int:
        query = """SELECT count(*) FROM (SELECT min(kept) AS kept FROM rejects GROUP BY position)
            WHERE ?1 IS NULL OR kept = ?1"""
        [placed] = self._db.execute(query, (kept,)).fetchone()
        return int(placed) + (0 if kept else len(self._unplaced))

    def rows(self) -> Iterator[Sequence[object]]:
        """The line, reason and cells of each, in the order of the file."""
        query = "SELECT position, group_concat(reason, '; ') FROM rejects GROUP BY 1 ORDER BY 1"
        rows = enumerate(self._table.rows())
        for position, reason in self._db.execute(query):
            line, cells = next(row for at, row in rows if at == position)
            while cells and isinstance(cells[-1], Absent):  # Imported again, it is as short.
                cells = cells[:-1]
            yield [line, reason, *map(_as_written, cells)]
        yield from (["", reason] for reason in self._unplaced)

    def write(self, path: Path) -> None:
        """With none to write, an earlier run's file goes, since it would pass for this run's."""
        if self.count():
            write_csv(path, ["line", "reason", *self._table.header], self.rows())
        elif _is_ours(path):
            path.unlink()


def _as_written(cell: str) -> str:
    """As plain digits, a rounded number would pass when this file is imported."""
    return f"{Decimal(cell.value).normalize():E}" if isinstance(cell, Rounded) else cell


def _is_ours(path: Path) -> bool:
    if path.is_file():
        with suppress(OSError), path.open("rb") as file:
            start = file.read(30).removeprefix(b"\xef\xbb\xbf").replace(b'"', b"")
            return start.startswith((b"line,reason,", b"line;reason;"))  # Excel may have saved it.
    return False
