"""A table that has been read to its end, and can be gone through again in little memory."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field

from elqrelay_tools.tables.cells import ABSENT, Absent, Broken, Rounded, Row
from elqrelay_tools.tables.headers import MAX_COLUMNS
from elqrelay_tools.tables.spool import Spool


@dataclass
class Table:
    header: list[str]
    """A column that has values but no heading is called by its place: "#3"."""
    rows: Callable[[], Iterator[Row]]
    """Gives the rows afresh on each call, each as wide as the header."""
    count: int
    broken: dict[int, str]
    """By column, the first cell that has no usable value. It matters if the column is used."""
    ragged: bool
    """Whether some rows may have `Absent` cells."""
    rounded: bool
    """Whether some cells are `Rounded`."""
    cut_short: bool = False
    """Whether the file seems to end in the middle of its last row."""
    delimiter: str | None = None
    notes: list[str] = field(default_factory=list)
    """What was inferred or left out, for the user to see."""


def gather(rows: Iterable[Row], header: list[str], *, missing: str, typed: bool) -> Table:
    """Reads every row. `missing` fills a short one, and only `typed` ones hold more than text."""
    count, narrowest = 0, MAX_COLUMNS
    kinds: set[type] = set()
    filled: set[int] = set()
    broken: dict[int, tuple[int, str]] = {}

    def surveyed() -> Iterator[Row]:
        nonlocal count, narrowest
        settled = 0  # Every column before this one is known to have a heading or a value.
        for row in rows:
            line, cells = row
            _check_width(len(header))
            if not any(cells):
                continue
            count += 1
            narrowest = min(narrowest, len(cells))
            if len(cells) > settled:
                filled.update(i for i in range(settled, len(cells)) if cells[i])
                while settled in filled or any(header[settled : settled + 1]):
                    settled += 1
            if typed:
                kinds.update(map(type, cells))
            if Broken in kinds:
                for column, cell in enumerate(cells):
                    if isinstance(cell, Broken):
                        broken.setdefault(column, (line, cell))
            yield row

    spool = Spool(surveyed())
    used = filled | {column for column, heading in enumerate(header) if heading}
    if not used:
        raise ValueError("is empty")
    width = max(used) + 1
    _check_width(width)
    # With no header, the user counts the columns, blank ones and all.
    kept = sorted(used) if any(header) else list(range(width))
    padding = [missing] * width

    def replay() -> Iterator[Row]:
        for line, cells in spool:
            if not len(cells) == len(kept) == width:
                padded = cells + padding
                cells = [padded[column] for column in kept]
            yield line, cells

    named = header + [""] * width
    return Table(
        header=[str(named[column]) or f"#{place}" for place, column in enumerate(kept, 1)],
        rows=replay,
        count=count,
        broken={
            kept.index(column): f"on line {line}, column {column + 1} holds {cell}"
            for column, (line, cell) in broken.items()
        },
        ragged=missing is ABSENT and (Absent in kinds or narrowest < width),
        rounded=Rounded in kinds,
    )


def _check_width(width: int) -> None:
    if width > MAX_COLUMNS:
        raise ValueError(f"has {width:,} columns, and the limit is {MAX_COLUMNS:,}")
