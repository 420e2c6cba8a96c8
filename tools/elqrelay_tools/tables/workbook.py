"""Excel workbooks."""

import io
import re
import warnings
from collections.abc import Iterator
from datetime import datetime, time
from decimal import Decimal
from typing import Any

from elqrelay_tools.tables.delimited import Row

_PADDED = re.compile(r"[0 ()+.\\-]*")


def sheets(data: bytes) -> dict[str, list[Row]]:
    """The rows of each visible sheet. A cell that has no usable value holds a `Broken`."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # They concern styles that openpyxl cannot keep.
            return _sheets(data)
    except Exception as error:  # openpyxl lets through whatever its zip and XML readers raise.
        reason = type(error).__name__
        raise ValueError(
            f"is not a readable workbook ({reason}): save it as .xlsx or CSV"
        ) from None


class Broken(str):
    """Stands in a cell that cannot be imported, and says why."""


def _sheets(data: bytes) -> dict[str, list[Row]]:
    found: dict[str, list[Row]] = {}
    valueless = set()
    for name, line, cells in _cells(data, values=True):
        found.setdefault(name, []).append((line, [_text(cell) for cell in cells]))
        if any(c.value is None and c.data_type == "n" and hasattr(c, "row") for c in cells):
            valueless.add((name, line))
    # A program that writes formulas stores no results, and such a cell would pass for blank.
    for name, line, cells in _cells(data, values=False) if valueless else ():
        if (name, line) in valueless:
            texts = found[name][line - 1][1]
            for column, cell in enumerate(cells):
                if cell.data_type == "f" and not texts[column]:
                    texts[column] = Broken("a formula with no result: open and save it in Excel")
    return found


def _cells(data: bytes, *, values: bool) -> Iterator[tuple[str, int, Any]]:
    from openpyxl import load_workbook  # Slow to import, and most files are CSV.

    for sheet in load_workbook(io.BytesIO(data), read_only=True, data_only=values).worksheets:
        if sheet.sheet_state == "visible":
            sheet.reset_dimensions()  # Some programs understate them.
            for line, cells in enumerate(sheet.iter_rows(), 1):
                yield sheet.title, line, cells


def _text(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
    if cell.data_type == "e":
        return Broken(f"the error {value}")
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, datetime):
        return str(value.date()) if value.time() == time() else value.isoformat(" ", "seconds")
    if isinstance(value, int | float):
        return _number(value, cell.number_format or "")
    return str(value).replace("_x000D_", "").strip()


def _number(value: int | float, style: str) -> str:
    # Excel keeps 15 digits, and what a float holds beyond them is noise.
    text = str(value) if isinstance(value, int) else f"{Decimal(f'{value:.15g}'):f}"
    if text.isdigit() and "." not in style and _PADDED.fullmatch(style):
        return text.zfill(style.count("0"))  # A postcode's leading zeros live in its format.
    return text
