import pytest
from openpyxl.utils.datetime import MAC_EPOCH

from elqrelay_tools.cli.eloqua_rejects import Rejects
from elqrelay_tools.tables.dates import Dates
from elqrelay_tools.tables.number_formats import shown
from elqrelay_tools.tables.numbers import Numbers, is_rounded
from tests.tools.tables.files import cells, workbook


@pytest.mark.parametrize(
    ("number", "style", "text"),
    [
        ("501", "00000", "00501"),
        ("501", "[$-409]00000;@", "00501"),
        ("501", "[Blue]00000_);\\(00000\\)", "00501"),
        ("501", "[<=99999]00000;00000\\-0000", "00501"),
        ("5011234", "[<=99999]00000;00000\\-0000", "00501-1234"),
        ("123456", "000", "123456"),
        ("2125550100", "[<=9999999]###-####;(###) ###-####", "(212) 555-0100"),
        ("145678900", "0#\\.##\\.##\\.##\\.##", "01.45.67.89.00"),
        ("7400123456", '"0"General', "07400123456"),
        ("7400123456", "\\0#", "07400123456"),
        ("447400123456", "+0", "+447400123456"),
        ("42", '"A;"0000', "A;0042"),
        ("1.1", "00.00", "01.10"),
        ("447700900123", "0.00", "447700900123"),
        ("1234", "00.00", "1234"),
        ("1.239", "0.00", "1.239"),
        ("1234567", "#,##0", "1234567"),
        ("447700900123", "0.00E+00", "447700900123"),
        ("0", '0;-0;"-"', "0"),
        ("42", ";;;", "42"),
        ("42", "@", "42"),
    ],
)
def test_a_number_is_laid_out_as_excel_shows_it_but_never_loses_a_digit(number, style, text):
    assert shown(number, style) == text


def cell_of(read, value, style="General", epoch=None):
    book = workbook(["Zip"], [value])
    book.active["A2"].number_format = style
    book.epoch = epoch or book.epoch
    return cells(read(book))[0][0]


def test_a_number_field_gets_the_value_behind_the_format(read):
    cell = cell_of(read, 5011234, "00000-0000")
    assert (cell, Numbers(None, delimiter=None).settle()(cell)) == ("00501-1234", "5011234")


def test_a_serial_date_counts_from_its_workbooks_own_first_day(read):
    assert Dates(None).settle()(cell_of(read, 44623.5, epoch=MAC_EPOCH)) == "2026-03-04 12:00:00"


@pytest.mark.parametrize(
    ("value", "style", "rounded"),
    [
        (1234567890123450, "0", True),
        (1.2345678901234567e19, "General", True),
        (447701000000, "0.00E+00", True),
        (447700900123, "0.00E+00", False),
        (123456789012345, "General", False),
    ],
)
def test_an_id_whose_digits_a_workbook_has_lost_is_known(read, value, style, rounded):
    assert is_rounded(cell_of(read, value, style), amount=False) is rounded


def test_a_number_that_is_padded_with_zeros_is_no_serial_date(read):
    assert Dates("dmy").settle()(cell_of(read, 40326, "000000")) is None


def test_a_rounded_number_is_still_known_in_the_rejects_file(read):
    book = workbook(["Zip"], [1234567890123450])
    rejects = Rejects(read(book))
    rejects.add(0, "Rounded")
    ((*_, written),) = rejects.rows()
    assert (written, is_rounded(written, amount=False)) == ("1.23456789012345E+15", True)
