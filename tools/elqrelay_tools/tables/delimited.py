"""CSV and its relatives."""

import csv
import re
from collections.abc import Iterable, Iterator

from elqrelay.spreadsheets import unguard
from elqrelay_tools.tables.cells import Row
from elqrelay_tools.tables.text import LONGEST_ROW

DELIMITERS = (",", ";", "\t", "|")

_SEP_LINE = re.compile(r'\s*"?sep=(.)"?[,;\t ]*\n', re.I)
_TEXT_FORMULA = re.compile(r'="([^"]*)"')  # The usual way to make Excel keep leading zeros.


def declared_delimiter(text: str) -> tuple[str | None, str]:
    """The delimiter that Excel's `sep=` line names, and the text with that line emptied."""
    if match := _SEP_LINE.match(text):
        return match[1], "\n" * match[0].count("\n") + text[match.end() :]
    return None, text


class Reader:
    def __init__(self, blocks: Iterable[str], delimiter: str) -> None:
        self._blocks = blocks
        self._delimiter = delimiter
        self.unended: int | None = None
        """The line on which the last row starts, once it is read, if no line end follows it."""
        self.ends_at_cell = False
        """Whether the text ends with a quoted cell and a delimiter."""
        self._at_last_line = False

    def __iter__(self) -> Iterator[Row]:
        # Without `strict`, a stray quotation mark would swallow the rows after it in silence.
        reader = csv.reader(
            self._lines(), delimiter=self._delimiter, skipinitialspace=True, strict=True
        )
        line = 1
        try:
            for raw in reader:
                cells, text = list(map(str.strip, raw)), "".join(raw)
                if self._at_last_line:
                    self.unended = line
                yield line, list(map(_value, cells)) if "'" in text or "=" in text else cells
                line = reader.line_num + 1
        except csv.Error as error:
            cause = _cause(error, line, reader.line_num)
            raise ValueError(f"the row that starts on line {line} {cause}") from None

    def _lines(self) -> Iterator[str]:
        rest, count = "", 0
        for block in self._blocks:
            *lines, rest = (rest + block).split("\n")
            yield from [f"{line}\n" for line in lines]
            count += len(lines)
            if len(rest) > LONGEST_ROW:
                raise ValueError(
                    f"line {count + 1} is past the limit of {LONGEST_ROW:,} characters"
                )
        if rest:
            self._at_last_line = True
            self.ends_at_cell = rest.endswith(f'"{self._delimiter}')
            yield rest


def _cause(error: csv.Error, first_line: int, last_line: int) -> str:
    if "field limit" in str(error):
        cause = f"has a cell that is longer than the limit of {csv.field_size_limit():,} characters"
        if last_line == first_line:
            return f"{cause}: shorten it"
        return f"{cause}: it runs on to line {last_line}, so check that its quotes are closed"
    cut = ", or the file is cut short" if "end of data" in str(error) else ""
    return (
        f"has a stray quotation mark{cut} ({error}): "
        'put the whole cell in quotes, and write a quotation mark inside it as ""'
    )


def _value(cell: str) -> str:
    if not cell.startswith(("'", "=")):
        return cell
    return match[1] if (match := _TEXT_FORMULA.fullmatch(cell)) else unguard(cell)
