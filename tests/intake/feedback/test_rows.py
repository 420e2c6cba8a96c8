"""However the job is set up, its files read alike, or say which setting to change."""

import io
import zipfile
from unittest import mock

import pytest
from hypothesis import given
from hypothesis import strategies as st

from elqrelay.intake.feedback.rows import BadFile, Rows
from elqrelay.store.events import Type
from tests.support.loop import ADA, BOB, EVE

pytestmark = pytest.mark.slow

FORMATS = [
    *({"separator": each} for each in ",;\t|"),
    {"quote": "'"},
    {"quote": "", "separator": "|"},
    *({"encoding": each} for each in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252")),
    {"zipped": True, "encoding": "utf-16"},
    {"extra_columns": ["REGION", "Größe"], "encoding": "cp1252"},
]


def results(loaded):
    return [(each["result"], each["rows"], each["corrupt"]) for each in loaded["files"]]


def rewritten(path, change):
    path.write_bytes(change(path.read_bytes()))
    return path


@pytest.mark.parametrize("format", FORMATS, ids=str)
def test_every_format_reads_alike(loop, format):
    loop.mail(ADA, BOB)
    loop.feed.open(ADA)
    loop.feed.opt_out(BOB)
    loop.load(*loop.export(**format))
    assert (loop.events(ADA), loop.unsubscribed) == (["sent", "opened"], {BOB})


@pytest.mark.parametrize(
    "change",
    [
        bytes.lower,
        lambda data: data.replace(b"\n", b"\r\n"),
        lambda data: data.replace(b"\n", b"\r"),
        lambda data: data.replace(b"\n", b"\n\n"),
        bytes.rstrip,
        lambda data: data.replace(
            b"Recipient request", b'Said "stop",\nloudly'.replace(b'"', b'""')
        ),
        lambda data: data.replace(b"Recipient request", b'Said "stop"'),
        lambda data: b"\n".join(b",".join(row.split(b",")[::-1]) for row in data.splitlines()),
    ],
)
def test_case_line_ends_quotes_and_the_order_of_columns_do_not_matter(loop, change):
    loop.mail(ADA, BOB)
    loop.feed.opt_out(ADA)
    loop.feed.opt_out(BOB)
    (path,) = loop.export("OPT_OUT")
    assert results(loop.load(rewritten(path, change))) == [("read", 2, 0)]
    assert loop.unsubscribed == {ADA, BOB}


@pytest.mark.parametrize(
    "spoil",
    [
        lambda row: row[:40],
        lambda row: row + b',"more"',
        lambda row: row.replace(b"-20", b"-?"),
        lambda row: b'"never closed,' + row.replace(b'"', b""),
        lambda row: b"\x00\xff\xfe" * 9,
    ],
)
def test_a_corrupt_row_is_counted_and_takes_no_other_with_it(loop, spoil):
    loop.mail(ADA, BOB, EVE)
    for each in (ADA, BOB, EVE):
        loop.feed.opt_out(each)
    (path,) = loop.export("OPT_OUT")
    header, first, *rest = path.read_bytes().splitlines()
    path.write_bytes(b"\n".join([header, spoil(first), *rest]))
    assert results(loop.load(path)) == [("read", 3, 1)]
    assert loop.unsubscribed == {BOB, EVE}
    assert loop.status["types"][0]["corrupt_rows"] == 1


@pytest.mark.parametrize(
    ("format", "cause", "cure"),
    [
        ({"encrypted": True}, "It is encrypted", "choose no encryption"),
        ({"header": False}, "It has no header", "Insert column header as first line"),
        ({"separator": ":"}, "It has no header", "comma, semicolon, tab or bar"),
    ],
)
def test_a_file_that_cannot_be_read_names_the_setting_and_stops_no_other(loop, format, cause, cure):
    loop.mail(ADA, BOB)
    loop.feed.open(ADA)
    loop.feed.opt_out(BOB)
    (bad,), (good,) = loop.export("OPEN", **format), loop.export("OPT_OUT")
    error = loop.load(bad, good)
    assert error.startswith(f"{bad.name}: {cause}")
    assert cure in error
    assert loop.unsubscribed == {BOB}


def test_a_zip_past_the_limit_is_refused_without_unpacking_it(loop):
    loop.mail(ADA)
    (path,) = loop.export("SENT", zipped=True)
    with mock.patch("elqrelay.intake.feedback.rows.MAX_BYTES", 300):
        assert "choose a more frequent schedule" in loop.load(path)
    assert loop.events(ADA) == []


def test_a_zip_that_is_cut_short_is_read_once_it_is_whole(loop):
    loop.mail(ADA)
    (path,) = loop.export("SENT", zipped=True)
    whole = path.read_bytes()
    assert "damaged or cut short" in loop.load(rewritten(path, lambda data: data[:-30]))
    assert results(loop.load(rewritten(path, lambda data: whole))) == [("read", 1, 0)]


def test_other_types_are_passed_over_and_a_name_without_one_is_refused(loop):
    names = ["1234_SMS_CLICK_20190103_130532.txt", "1234_CONVERT_20190103_130532.txt"]
    loaded = loop.load(*loop.write(dict.fromkeys(names, b"anything")))
    assert {each["result"] for each in loaded["files"]} == {"a type that the app does not use"}
    assert "Its name does not give its type" in loop.load(*loop.write({"export.csv": b"a,b"}))
    assert "There is no file" in loop.load(loop.folder / names[0].lower())


def test_a_file_counts_once_and_so_does_an_event_in_two(loop):
    loop.mail(ADA, BOB)
    loop.feed.open(ADA)
    loop.feed.opt_out(BOB)
    files = loop.export()
    assert loop.load(*files)["unsubscribes"] == 1
    loop.site.address_statuses.clear()  # a marketer has subscribed them again
    again = {(each["result"], each["own"]) for each in loop.load(*files)["files"]}
    assert again == {("read before", None)}  # since 0 would mean an unrecognised campaign
    repeated = loop.load(*loop.export(again=True))
    assert repeated["passed_over"] == {"It was in an earlier file": 1}
    assert (loop.unsubscribed, loop.events(ADA)) == (set(), ["sent", "opened"])
    assert loop.funnel() == {"SENT": 2, "OPEN": 1, "OPT_OUT": 1}


CELLS = st.text(st.sampled_from('ab,"\n é'), max_size=8)


@given(st.lists(CELLS, max_size=8), st.sampled_from(["utf-8", "utf-16"]), st.booleans())
def test_reading_goes_on_from_any_place_that_it_has_given(reasons, encoding, zipped):
    lines = ["EVENT_CAPTURED_DT,CAMPAIGN_ID,RIID,REASON"]
    for riid, reason in enumerate(reasons, 1):
        lines.append(f'03-Jan-2019 13:05:32,7,{riid},"{reason.replace(chr(34), chr(34) * 2)}"')
    file = io.BytesIO(data := "\r\n".join(lines).encode(encoding))
    if zipped:
        with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("rows.txt", data)
    data, expected = file.getvalue(), [each.strip() for each in reasons]
    rows = Rows(io.BytesIO(data), Type.FAIL)
    for read, row in enumerate(rows, 1):
        assert row.reason == expected[read - 1]
        assert [each.reason for each in Rows(io.BytesIO(data), Type.FAIL, rows.place)] == expected[
            read:
        ]


@given(
    st.sampled_from([b"", b"PK", b"\xff\xfe", b"EVENT_CAPTURED_DT,CAMPAIGN_ID,RIID\n"]), st.binary()
)
def test_any_bytes_give_no_event_and_no_other_error(start, rest):
    try:
        assert not any(Rows(io.BytesIO(start + rest), Type.OPEN))
    except BadFile as error:
        assert str(error).startswith("It ")  # noqa: PT017


def test_a_few_rows_can_all_be_corrupt_and_many_cannot(loop):
    header = b"EVENT_CAPTURED_DT,CAMPAIGN_ID,RIID\n"
    few = {"1234_CLICK_20190103_130532.txt": header + b"1/3/19,7,7\n" * 2}
    many = {"1234_OPEN_20190103_130532.txt": header + b"1/3/19,7,7\n" * 20}
    assert results(loop.load(*loop.write(few))) == [("read", 2, 2)]
    assert "None of its rows can be read" in loop.load(*loop.write(many))


def test_a_value_that_is_a_columns_name_makes_no_header(loop):
    assert "no header" in loop.load(*loop.write({"1234_OPT_OUT.txt": b"21,1234,Email\n"}))
