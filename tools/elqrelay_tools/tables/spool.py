"""Keeps a table's rows out of memory."""

import pickle
import tempfile
import weakref
from collections.abc import Iterable, Iterator

from elqrelay_tools.tables.cells import Row

_CHARACTERS_AT_ONCE = 200_000


class Spool:
    """Rows in a temporary file that has no name, so that nothing can be left behind.

    The user's file is parsed once, and what is uploaded is what was checked, even if the file
    changes meanwhile.
    """

    def __init__(self, rows: Iterable[Row]) -> None:
        self._file = tempfile.TemporaryFile()  # noqa: SIM115
        weakref.finalize(self, self._file.close)
        some: list[Row] = []
        size = 0
        for row in rows:
            some.append(row)
            size += len("".join(row[1])) + len(row[1])
            if size > _CHARACTERS_AT_ONCE:
                self._write(some)
                some, size = [], 0
        self._write(some)
        self._end = self._file.tell()

    def _write(self, rows: list[Row]) -> None:
        pickler = pickle.Pickler(self._file)
        pickler.fast = True  # Looking for repeated objects would take most of the time.
        pickler.dump(rows)

    def __iter__(self) -> Iterator[Row]:
        offset = 0
        while offset < self._end:
            self._file.seek(offset)
            some = pickle.load(self._file)
            offset = self._file.tell()
            yield from some
