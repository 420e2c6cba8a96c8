import pytest

from elqrelay_tools.tables.values import Dates, Numbers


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
    ("delimiter", "texts", "values"),
    [
        (",", ["1.234", "007", "-.5", "1e-3", "n/a"], ["1.234", "007", "-0.5", "0.001", None]),
        (",", ["(0.25)", "3-", "12.0", "\uff17"], ["-0.25", "-3", "12", "7"]),
        (",", ["1,234", "1,234.50"], ["1234", "1234.50"]),
        (";", ["1.234", "2,5", "1 000"], ["1234", "2.5", "1000"]),
        (";", ["1.234", "2.5"], ["1.234", "2.5"]),
    ],
)
def test_a_column_shows_its_own_decimal_mark(delimiter, texts, values):
    assert read(Numbers(None, delimiter=delimiter), *texts) == values


@pytest.mark.parametrize(("delimiter", "text"), [(",", "1,234"), (";", "1.234")])
def test_numbers_in_doubt_name_the_flag_that_settles_them(delimiter, text):
    with pytest.raises(ValueError, match=r"could be 1\.234 or 1234.*--decimal-mark"):
        read(Numbers(None, delimiter=delimiter), text)
