import pytest

from elqrelay_tools.tables.cells import Number
from elqrelay_tools.tables.dates import Dates
from elqrelay_tools.tables.numbers import Numbers, is_rounded


def read(convention, *texts):
    for line, text in enumerate(texts, 2):
        convention.observe(line, text)
    return list(map(convention.settle(), texts))


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("2026-04-03", "2026-04-03 00:00:00"),
        ("2026/4/3 9:05", "2026-04-03 09:05:00"),
        ("20260403", "2026-04-03 00:00:00"),
        ("3 April 2026", "2026-04-03 00:00:00"),
        ("Apr 3rd, 2026 12:30 AM", "2026-04-03 00:30:00"),
        ("03-APR-2026", "2026-04-03 00:00:00"),
        ("4/4/2026 1:02:03 pm", "2026-04-04 13:02:03"),
        ("2026-04-03 10:00:00.250", "2026-04-03 10:00:00.250"),
        ("2026-07-01T12:00:00Z", "2026-07-01 08:00:00"),
        ("2026-01-01T12:00:00+01:00", "2026-01-01 06:00:00"),
        ("4 Sept 2026", "2026-09-04 00:00:00"),
        ("Sept. 4, 2026 at 3 p.m.", "2026-09-04 15:00:00"),
        ("2026-Mar-04", "2026-03-04 00:00:00"),
        ("Wednesday, the 4th of March 2026", "2026-03-04 00:00:00"),
        ("Thurs 2026-03-05", "2026-03-05 00:00:00"),
        ("Wed, 04 Mar 2026 10:00:00 EST", "2026-03-04 10:00:00"),
        ("Wed Mar  4 10:00:00 PST 2026", "2026-03-04 13:00:00"),
        ("Wed Mar 04 2026 10:00:00 GMT+0100 (Central European Time)", "2026-03-04 04:00:00"),
        ("2026-07-01 10:00 PT", "2026-07-01 13:00:00"),
        ("2026-07-01 10:00 UTC+5:30", "2026-07-01 00:30:00"),
        ("46085", "2026-03-04 00:00:00"),
        ("46085,75", "2026-03-04 18:00:00"),
        ("2026", None),
        ("March 2026", None),
        ("Monday 4 March 2026", None),
        ("2026-07-01 10:00 IST", None),
        ("2026-02-30", None),
        ("2026-04-03 25:00", None),
        ("soon", None),
    ],
)
def test_a_date_with_one_meaning_needs_no_flag(text, value):
    assert read(Dates(None), text) == [value]


def test_one_telling_date_settles_its_whole_column():
    assert read(Dates(None), "03/04/2026", "25/12/2026")[0] == "2026-04-03 00:00:00"
    assert read(Dates(None), "03/04/2026", "12/25/2026")[0] == "2026-03-04 00:00:00"


@pytest.mark.parametrize(
    ("texts", "message"),
    [
        (["2026-01-01", "03/04/2026"], "'03/04/2026' on line 3 could be 2026-03-04"),
        (["25/12/2026", "12/25/2026"], "written in different ways"),
        (["25/12/26"], "two-digit year"),
    ],
)
def test_dates_in_doubt_name_the_flag_that_settles_them(texts, message):
    with pytest.raises(ValueError, match=f"{message}.*--date-order"):
        read(Dates(None), *texts)


def test_a_stated_order_is_obeyed():
    assert read(Dates("mdy"), "03/04/26", "25/12/2026") == ["2026-03-04 00:00:00", None]


@pytest.mark.parametrize(
    ("order", "text", "day"),
    [
        ("ymd", "26-Mar-04", "2026-03-04"),
        ("dmy", "26-Mar-04", "2004-03-26"),
        ("mdy", "26-Mar-04", "2004-03-26"),
        ("ymd", "26th March 04", "2004-03-26"),
        ("ymd", "26 March 2004", "2004-03-26"),
        ("ymd", "Mar 26, 04", "2004-03-26"),
    ],
)
def test_a_stated_order_is_obeyed_where_the_month_is_a_name(order, text, day):
    assert read(Dates(order), text) == [f"{day} 00:00:00"]


@pytest.mark.parametrize(
    ("delimiter", "texts", "values"),
    [
        (",", ["$1,200.50", "-$5", "($0.25)", "US$ 7"], ["1200.50", "-5", "-0.25", "7"]),
        (",", ["$1,200", "$", "5%"], ["1200", None, None]),
        (";", ["1.200,50 €", "EUR 3", "12 kr"], ["1200.50", "3", "12"]),
        (",", [Number("1.234"), "2,5", "1.234"], ["1.234", "2.5", "1234"]),
        (",", ["1.234", "007", "-.5", "1e-3", "n/a"], ["1.234", "007", "-0.5", "0.001", None]),
        (",", ["(0.25)", "3-", "12.0", "\uff17"], ["-0.25", "-3", "12", "7"]),
        (",", ["1,234", "1,234.50"], ["1234", "1234.50"]),
        (";", ["1.234", "2,5", "1 000"], ["1234", "2.5", "1000"]),
        (";", ["1.234", "2.5"], ["1.234", "2.5"]),
    ],
)
def test_a_column_shows_its_own_decimal_mark(delimiter, texts, values):
    assert read(Numbers(None, delimiter=delimiter), *texts) == values


@pytest.mark.parametrize(("delimiter", "text"), [(",", "1,234"), (";", "1.234"), (",", "€1.234")])
def test_numbers_in_doubt_name_the_flag_that_settles_them(delimiter, text):
    with pytest.raises(ValueError, match=r"could be 1\.234 or 1234.*--decimal-mark"):
        read(Numbers(None, delimiter=delimiter), text)


def test_a_stated_decimal_mark_does_not_apply_to_a_number_that_the_file_holds_as_one():
    assert read(Numbers(",", delimiter=None), Number("1.234"), Number("1e-3")) == ["1.234", "0.001"]


@pytest.mark.parametrize(
    ("text", "as_id", "as_amount"),
    [
        ("4.47701E+11", True, True),
        ("4,47701E+11", True, True),
        ("4.477e+11", True, False),
        ("1E+15", True, False),
        ("4.47700900123E11", True, False),
        ("12E45", False, False),
        ("1E10", False, False),
    ],
)
def test_an_exponent_is_damage_in_an_id_but_seldom_in_an_amount(text, as_id, as_amount):
    assert (is_rounded(text, amount=False), is_rounded(text, amount=True)) == (as_id, as_amount)
