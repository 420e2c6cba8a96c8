"""Tells the header from the titles above it and the data below it."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice

from elqrelay_tools.tables.cells import Broken, Row

Known = Callable[[str], bool]

HEADER_WITHIN = 50
MAX_COLUMNS = 2000

_ADDRESS = re.compile(r"[^\s@,;|]{1,100}@[^\s@,;|]{1,100}\.\w{2,30}")
_LABEL = re.compile(r":$|\sby$|^((report|list|file) )?(owner|author|sender)$", re.I)
_DIGIT = re.compile(r"\d")
_NUMBER_OR_DATE = re.compile(r"(?!(19|20)\d\d$)[+(]?\d[-\d ().,/:]*")  # A year can be a heading.


@dataclass(frozen=True)
class Headings:
    """What the caller expects of a header."""

    known: Known
    needed: Known
    """Those that it must have, such as the ones that the user has named."""

    def fit(self, row: Row) -> tuple[int, int]:
        if _addresses(row):  # However many of its cells are also the names of fields.
            return 0, 0
        cells = set(filter(None, row[1][:MAX_COLUMNS]))
        return sum(map(self.needed, cells)), sum(map(self.known, cells))

    def vouch_for(self, row: Row) -> bool:
        """Data can hold a field's name, such as "Company", but it is not mostly such names."""
        needed, known = self.fit(row)
        return bool(needed) or 2 * known > _filled(row)


def early_rows(rows: Iterable[Row]) -> list[Row]:
    early: list[Row] = []
    with suppress(ValueError):  # Under a wrong delimiter, sound quoting looks broken.
        early.extend(islice((row for row in rows if any(row[1])), HEADER_WITHIN))
    return early


def find(early: Sequence[Row], headings: Headings) -> Row:
    """The row with the headings that are needed, or else the first that is as full as most."""
    if not early:
        return 0, []
    best = max(early, key=headings.fit)
    if headings.fit(best)[0]:
        return best
    usual = Counter(map(_filled, early)).most_common(1)[0][0]
    first = next(row for row in early if _filled(row) >= usual or _is_record(row, early))
    if headings.vouch_for(best) or (headings.fit(best)[1] and best[0] < first[0]):
        return first if any(_is_record(r, early) for r in early if r[0] < best[0]) else best
    return first


def likeness(early: Sequence[Row], headings: Headings) -> tuple[int, ...]:
    """How much like a table these rows are, for choosing between delimiters."""
    header, width = find(early, headings), usual_width(early)
    even = sum(len(cells) == width > 1 for _, cells in early)
    return *headings.fit(header), sum(bool(_addresses(row)) for row in early), even, _filled(header)


def usual_width(early: Sequence[Row]) -> int:
    widths = Counter(len(cells) for _, cells in early)
    return max(widths, key=lambda width: (widths[width], width), default=0)


def check(header: Row, early: Sequence[Row], headings: Headings) -> None:
    """Refuses a header that would cost the file its first records."""
    line, cells = header
    below = [row for row in early if row[0] > line]
    sure = headings.vouch_for(header)
    for place, cell in enumerate(cells):
        column = [row[place] for _, row in below if place < len(row)]
        if _ADDRESS.fullmatch(cell) or (not sure and _is_value(cell, column)):
            raise ValueError(
                f"line {line} looks like data and not a header, since it holds {cell[:80]!r}: "
                "pass --no-header, and name the columns as in --map '#1=Email Address'. "
                "If it is the header, name one of its headings in --map"
            )
    for row in early:
        if row[0] < line and _is_record(row, below[:1]) and _filled(row) >= _filled(below[0]):
            raise ValueError(
                f"line {row[0]} looks like data, but the header is below it on line {line}: "
                "move the header up, or delete what is above it"
            )


def _is_value(cell: str, column: Sequence[str]) -> bool:
    if _NUMBER_OR_DATE.fullmatch(cell) or "@" in cell[1:] or "://" in cell:
        return True
    # An id has the length of those below it, as a UUID does, or their shape, as C-1001 does.
    if column and all(
        len(each) == len(cell) > 3 and _DIGIT.search(each) for each in (cell, *column)
    ):
        return True
    shape = re.sub(r"\d+", "0", cell)
    shapes = (re.sub(r"\d+", "0", other) for other in column)
    return "0" in shape and shape != "0" and shape in shapes


def _is_record(row: Row, others: Iterable[Row]) -> bool:
    """Whether it has an address where a later row has one. "Owner:" starts a note, not a record."""
    places = _addresses(row)
    if not places or _LABEL.search(row[1][0]):
        return False
    return any(places & _addresses(other) for other in others if other[0] > row[0])


def _addresses(row: Row) -> set[int]:
    return {place for place, cell in enumerate(row[1]) if "@" in cell and _ADDRESS.fullmatch(cell)}


def _filled(row: Row) -> int:
    return sum(1 for cell in row[1] if cell and not isinstance(cell, Broken))
