"""Excel workbooks."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import datetime, time
from decimal import Decimal
from functools import cache, partial
from typing import IO, Any

from elqrelay_tools.tables.cells import Broken, Number, Rounded, Row
from elqrelay_tools.tables.number_formats import shown

_DIGITS = 15  # Excel keeps no more of a number.


@contextmanager
def sheets(file: IO[bytes]) -> Iterator[dict[str, Callable[[], Iterator[Row]]]]:
    """What gives the rows of each visible sheet. A cell with no usable value holds a `Broken`."""
    from openpyxl import load_workbook  # Slow to import, and most files are CSV.

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # They concern styles that openpyxl cannot keep.
        with _explained():
            book = load_workbook(file, read_only=True, data_only=True)
        with_formulas = cache(partial(load_workbook, file, read_only=True))
        yield {
            sheet.title: partial(_rows, sheet, with_formulas)
            for sheet in book.worksheets
            if sheet.sheet_state == "visible"
        }


@contextmanager
def _explained() -> Iterator[None]:
    try:
        yield
    except MemoryError:
        raise ValueError("is too large a workbook for this memory: save it as CSV") from None
    except Exception as error:  # openpyxl lets through whatever its zip and XML readers raise.
        reason = type(error).__name__
        raise ValueError(
            f"is not a readable workbook ({reason}): save it as .xlsx or CSV"
        ) from None


def _rows(sheet: Any, with_formulas: Callable[[], Any]) -> Iterator[Row]:
    formulas = None
    with _explained():
        for line, cells in _cells(sheet):
            texts = [_text(cell, sheet.parent.epoch) for cell in cells]
            # A program that writes formulas stores no results, so such a cell passes for blank.
            if any(c.value is None and c.data_type == "n" and hasattr(c, "row") for c in cells):
                formulas = formulas or _cells(with_formulas()[sheet.title])
                written = next(row for number, row in formulas if number == line)
                for column, cell in enumerate(written):
                    if cell.data_type == "f" and cells[column].data_type == "n":
                        texts[column] = texts[column] or Broken(
                            "a formula with no result: open and save it in Excel"
                        )
            while texts and not texts[-1]:
                texts.pop()
            yield line, texts


def _cells(sheet: Any) -> Iterator[tuple[int, Any]]:
    sheet.reset_dimensions()  # Some programs understate them.
    return enumerate(sheet.iter_rows(), 1)


def _text(cell: Any, day_zero: datetime) -> str:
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
        return _number(value, cell.number_format or "General", day_zero)
    return str(value).replace("_x000D_", "").strip()


def _number(value: int | float, style: str, day_zero: datetime) -> Number:
    # What a float holds beyond Excel's digits is noise.
    plain = str(value) if isinstance(value, int) else f"{Decimal(f'{value:.{_DIGITS}g}'):f}"
    number = (Rounded if _is_rounded(plain, style) else Number)(shown(plain, style))
    if number != plain:
        number.unformatted = plain
    if day_zero != number.day_zero:
        number.day_zero = day_zero
    return number


def _is_rounded(plain: str, style: str) -> bool:
    digits = plain.lstrip("-").partition(".")[0]
    significant = len(digits.rstrip("0"))
    if len(digits) > _DIGITS:
        return significant <= _DIGITS or len(digits) > _DIGITS + 1
    # A CSV's 4.47701E+11 keeps that format when Excel saves it as a workbook.
    return "E+" in style and len(digits) >= 12 and significant <= 6
