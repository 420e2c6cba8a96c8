"""CSV and its relatives."""

import csv
import re
from collections.abc import Iterator

from elqrelay.spreadsheets import unguard

DELIMITERS = (",", ";", "\t", "|")
Row = tuple[int, list[str]]
"""A line number, and the cells of the row that starts there."""

_SEP_LINE = re.compile(r'\s*"?sep=(.)"?[,;\t ]*\n', re.I)
_TEXT_FORMULA = re.compile(r'="([^"]*)"')  # The usual way to make Excel keep leading zeros.


def declared_delimiter(text: str) -> tuple[str | None, str]:
    """The delimiter that Excel's `sep=` line names, and the text with that line emptied."""
    if match := _SEP_LINE.match(text):
        return match[1], "\n" * match[0].count("\n") + text[match.end() :]
    return None, text


def rows(text: str, delimiter: str) -> Iterator[Row]:
    lines = (match[0] for match in re.finditer(r"[^\n]*\n|[^\n]+", text))
    # Without `strict`, a stray quotation mark would swallow the rows after it in silence.
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    line = 1
    try:
        for cells in reader:
            yield line, [_value(cell.strip()) for cell in cells]
            line = reader.line_num + 1
    except csv.Error as error:
        raise ValueError(
            f"the row that starts on line {line} has a stray quotation mark ({error}): "
            'put the whole cell in quotes, and write a quotation mark inside it as ""'
        ) from None


def _value(cell: str) -> str:
    if not cell.startswith(("'", "=")):
        return cell
    return match[1] if (match := _TEXT_FORMULA.fullmatch(cell)) else unguard(cell)
