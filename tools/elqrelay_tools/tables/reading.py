"""Finds the table in a file, whatever its format."""

import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from pathlib import Path
from typing import IO

from elqrelay_tools.tables import archives, delimited, headers, json_rows, workbook
from elqrelay_tools.tables.cells import ABSENT, Row
from elqrelay_tools.tables.code_pages import UnclearEncoding
from elqrelay_tools.tables.headers import Headings, Known
from elqrelay_tools.tables.table import Table, gather
from elqrelay_tools.tables.text import decode

_START = 500_000  # How many characters settle the format, the delimiter and the header.


def read_table(
    path: Path,
    known: Known = lambda heading: False,
    *,
    needed: Known = lambda heading: False,
    has_header: bool = True,
    encoding: str | None = None,
    sheet: str | None = None,
) -> Table:
    """Read CSV, TSV, XLSX, JSON or JSON Lines, going by the content and not the file's name.

    `known` says whether a text is a heading that the caller expects, and `needed` whether it
    is one that must be there. They settle where the header is and what the delimiter is.
    Any fault in the file is a ValueError now, not later.
    """
    headings = Headings(known, needed)
    try:
        with archives.unpacked(path) as file:
            if archives.start_of(file, 4) == archives.ZIP:
                return _from_workbook(file, headings, has_header, sheet)
            return _from_text(file, headings, has_header, encoding)
    except UnclearEncoding as error:
        raise ValueError(f"{path}: {error}, or name the code page with --encoding") from None
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    except OSError as error:
        raise ValueError(
            f"{path}: cannot be copied to the temporary folder ({error.strerror}). "
            "TMPDIR names another"
        ) from None


def _from_text(
    file: IO[bytes], headings: Headings, has_header: bool, encoding: str | None
) -> Table:
    blocks, note = decode(file, encoding)
    start = _start(blocks)
    if fence := re.match(r"\s*```\w*(?=\n)", start):  # Markdown's, from a chat or a wiki.
        blocks = _unfenced(chain(["\n" * fence[0].count("\n"), start[fence.end() :]], blocks))
        start = _start(blocks)
    if as_json := json_rows.json_in(start):
        keys: list[str] = []
        table = gather(json_rows.rows(as_json, blocks, keys), keys, missing=ABSENT, typed=True)
    else:
        table = _from_csv(start, blocks, headings, has_header)
    if note:
        table.notes.insert(0, f"{note}. If that is wrong, pass --encoding.")
    return table


def _start(blocks: Iterator[str]) -> str:
    start = ""
    while len(start) < _START and (block := next(blocks, None)) is not None:
        start += block
    return start


def _unfenced(blocks: Iterable[str]) -> Iterator[str]:
    end = ""
    for block in blocks:
        text = end + block
        end = text[-100:]
        yield text[:-100]
    yield re.sub(r"```\s*\Z", "", end)


def _from_csv(start: str, blocks: Iterator[str], headings: Headings, has_header: bool) -> Table:
    declared, start = delimited.declared_delimiter(start)
    if not start.strip("".join(delimited.DELIMITERS) + " \n"):
        raise ValueError("is empty")
    readings = {
        delimiter: headers.early_rows(delimited.Reader([start], delimiter))
        for delimiter in ([declared] if declared else delimited.DELIMITERS)
    }
    delimiter = max(readings, key=lambda each: headers.likeness(readings[each], headings))
    early, reader = readings[delimiter], delimited.Reader(chain([start], blocks), delimiter)
    line, header = (
        _header(early, headings) if has_header else (0, [""] * headers.usual_width(early))
    )
    last: Row = 0, []

    def rows() -> Iterator[Row]:
        nonlocal last
        for last in _below(line, header, reader):
            if len(last[1]) > len(header) and any(last[1][len(header) :]):
                raise ValueError(
                    f"line {last[0]} has {len(last[1])} cells but "
                    f"{'the header has' if has_header else 'most rows have'} {len(header)}: give "
                    "every column a heading, and put quotes around a cell that holds the delimiter"
                )
            yield last

    table = gather(rows(), header, missing=ABSENT, typed=False)
    width = max((place for place, heading in enumerate(header, 1) if heading), default=0)
    is_short = len(last[1]) < max(width, len(table.header))
    quotes_all = all(text[:1] == text[-1:] == '"' for text in start.split("\n", 20)[:-1] if text)
    table.cut_short = last[0] == reader.unended and (
        is_short or (quotes_all and reader.ends_at_cell)
    )
    table.delimiter = delimiter
    table.notes += _header_notes((line, header), early, headings)
    return table


def _from_workbook(
    file: IO[bytes], headings: Headings, has_header: bool, wanted: str | None
) -> Table:
    with workbook.sheets(file) as sheets:
        starts = {name: early for name in sheets if (early := _early(sheets[name]()))}
        name = _sheet(starts, headings, wanted)
        line, header = _header(starts[name], headings) if has_header else (0, [])
        table = gather(_below(line, header, sheets[name]()), header, missing="", typed=True)
    table.notes += _header_notes((line, header), starts[name], headings)
    if len(starts) > 1 and wanted is None:
        table.notes.append(f"Read only the sheet {name!r}. To read another, pass --sheet.")
    return table


def _early(rows: Iterator[Row]) -> list[Row]:
    first = next((row for row in rows if any(row[1])), None)  # A damaged sheet is not an empty one.
    return headers.early_rows(chain([first], rows)) if first else []


def _sheet(starts: dict[str, list[Row]], headings: Headings, wanted: str | None) -> str:
    if not starts:
        raise ValueError("is empty")
    if wanted is not None:
        names = [name for name in starts if name.strip().casefold() == wanted.strip().casefold()]
    else:
        names = [n for n, early in starts.items() if any(any(headings.fit(r)) for r in early)]
        names = names or list(starts)
    if len(names) != 1:
        raise ValueError(f"choose one of its sheets with --sheet: {', '.join(map(repr, starts))}")
    return names[0]


def _header(early: Sequence[Row], headings: Headings) -> Row:
    header = headers.find(early, headings)
    headers.check(header, early, headings)
    return header


def _header_notes(header: Row, early: Sequence[Row], headings: Headings) -> Iterator[str]:
    line, cells = header
    if line > early[0][0]:
        yield f"Took line {line} for the header, and left out what is above it."
    if line and not headings.vouch_for(header):
        first = next(filter(None, cells))[:80]
        yield f"Took {first!r} on line {line} for a heading. If it is data, pass --no-header."


def _below(line: int, header: list[str], rows: Iterable[Row]) -> Iterator[Row]:
    # Joined files repeat the header.
    return (row for row in rows if row[0] > line and any(row[1]) and row[1] != header)
