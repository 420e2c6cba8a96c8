"""Finds the table in a file, whatever its format."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from itertools import islice
from pathlib import Path

from elqrelay_tools.tables import delimited, json_rows, workbook
from elqrelay_tools.tables.delimited import Row
from elqrelay_tools.tables.text import UnclearEncoding, decode, read_bytes

Rows = Callable[[], Iterable[Row]]
Known = Callable[[str], bool]

HEADER_WITHIN = 50
MAX_COLUMNS = 2000


@dataclass
class Table:
    header: list[str]
    """A column that has values but no heading is called by its place: "#3"."""
    rows: Rows
    """Gives the rows afresh on each call, each as wide as the header."""
    count: int
    delimiter: str | None = None
    notes: list[str] = field(default_factory=list)
    """What was inferred or left out, for the user to see."""


def read_table(
    path: Path,
    known: Known = lambda heading: False,
    *,
    encoding: str | None = None,
    sheet: str | None = None,
) -> Table:
    """Read CSV, TSV, XLSX, JSON or JSON Lines, going by the content and not the file's name.

    `known` says whether a text is a heading that the caller expects, which settles where the
    header is and what the delimiter is. Any fault in the file is a ValueError now, not later.
    """
    try:
        data = read_bytes(path)
        if data.startswith(b"\xd0\xcf\x11\xe0"):
            raise ValueError("is an old .xls or a password-protected workbook: save it as .xlsx")
        if data.startswith(b"PK\x03\x04"):
            return _from_workbook(data, known, sheet)
        text, note = decode(data, encoding)
        text = _unfenced(text)
        as_json = json_rows.json_in(text)
        table = _from_json(as_json) if as_json else _from_csv(text, known)
    except UnclearEncoding as error:
        raise ValueError(f"{path}: {error}, or name the code page with --encoding") from None
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    if note:
        table.notes.insert(0, f"{note}. If that is wrong, pass --encoding.")
    return table


def _unfenced(text: str) -> str:
    """Without the Markdown fence that text copied from a chat or a wiki has around it."""
    fence = re.match(r"\s*```\w*(?=\n)", text)
    if not fence:
        return text
    return "\n" * fence[0].count("\n") + text[fence.end() :].rstrip().removesuffix("```")


def _from_json(text: str) -> Table:
    keys = json_rows.header(text)
    return _table(partial(json_rows.rows, text, keys), (0, keys))


def _from_csv(text: str, known: Known) -> Table:
    declared, text = delimited.declared_delimiter(text)
    if not text.strip("".join(delimited.DELIMITERS) + " \n"):
        raise ValueError("is empty")
    delimiter = declared or max(
        delimited.DELIMITERS, key=lambda d: _fit(_header(delimited.rows(text, d), known), known)
    )
    rows = partial(delimited.rows, text, delimiter)
    table = _table(rows, _header(rows(), known))
    table.delimiter = delimiter
    return table


def _from_workbook(data: bytes, known: Known, wanted: str | None) -> Table:
    sheets = {n: rows for n, rows in workbook.sheets(data).items() if any(any(c) for _, c in rows)}
    headers = {name: _header(rows, known) for name, rows in sheets.items()}
    if wanted is not None:
        names = [name for name in sheets if name.strip().casefold() == wanted.strip().casefold()]
    else:
        names = [name for name in sheets if _fit(headers[name], known)[0]] or list(sheets)
    if not sheets:
        raise ValueError("is empty")
    if len(names) != 1:
        raise ValueError(f"choose one of its sheets with --sheet: {', '.join(map(repr, sheets))}")
    table = _table(lambda: sheets[names[0]], headers[names[0]])
    if len(sheets) > 1 and wanted is None:
        table.notes.append(f"Read only the sheet {names[0]!r}. To read another, pass --sheet.")
    return table


def _header(rows: Iterable[Row], known: Known) -> Row:
    """The early row with the most known headings, or else the first of the usual width."""
    early: list[Row] = []
    with suppress(ValueError):  # Under a wrong delimiter, sound quoting looks broken.
        early.extend(islice((row for row in rows if any(row[1])), HEADER_WITHIN))
    if not early:
        return 0, []
    best = max(early, key=lambda row: _fit(row, known)[0])
    if _fit(best, known)[0]:
        return best
    usual = Counter(_fit(row, known)[1] for row in early).most_common(1)[0][0]
    return next(row for row in early if _fit(row, known)[1] >= usual)


def _fit(row: Row, known: Known) -> tuple[int, int]:
    cells = [cell for cell in row[1][:MAX_COLUMNS] if cell]
    return sum(map(known, set(cells))), len(cells)


def _table(source: Rows, header_row: Row) -> Table:
    start, header = header_row
    width = len(header)
    if width > MAX_COLUMNS:
        raise ValueError(f"has {width:,} columns, and the limit is {MAX_COLUMNS:,}")

    def body() -> Iterator[Row]:
        for line, cells in source():
            if line > start and any(cells) and cells != header:  # Joined files repeat the header.
                yield line, cells + [""] * (width - len(cells))

    count = 0
    unused = {column for column, heading in enumerate(header) if not heading}
    for line, cells in body():
        _check(line, cells, width)
        unused -= {column for column in unused if cells[column]}
        count += 1
    if not header:
        raise ValueError("is empty")

    kept = [column for column in range(width) if column not in unused]
    table = Table(
        header=[header[column] or f"#{place}" for place, column in enumerate(kept, 1)],
        rows=lambda: ((line, [cells[column] for column in kept]) for line, cells in body()),
        count=count,
    )
    if any(any(cells) for line, cells in islice(source(), start) if line < start):
        table.notes.append(f"Took line {start} for the header, and left out what is above it.")
    return table


def _check(line: int, cells: list[str], width: int) -> None:
    if any(cells[width:]):
        raise ValueError(
            f"line {line} has {len(cells)} cells but the header has {width}: "
            "give every column a heading, and put quotes around a cell that holds the delimiter"
        )
    for place, cell in enumerate(cells, 1):
        if isinstance(cell, workbook.Broken):
            raise ValueError(f"row {line}, column {place} holds {cell}")
