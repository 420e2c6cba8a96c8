import bz2
import gzip
import json
import lzma
import os
import tracemalloc
from datetime import datetime
from pathlib import Path

import pytest

from elqrelay_tools.tables import read_table, read_text
from tests.tools.tables.files import cells, workbook, zipped

HEADER = ["Email", "Name", "Zip"]
ROWS = [["zoe@example.com", "Zoë Müller", "01234"], ["jo@example.com", 'Lee, "Jo"\nJr', ""]]
CLEAN = 'Email,Name,Zip\nzoe@example.com,Zoë Müller,01234\njo@example.com,"Lee, ""Jo""\nJr",\n'
SEMICOLONS = CLEAN.replace(",", ";").replace("Lee;", "Lee,")
OBJECTS = [dict(zip(HEADER, row, strict=True)) for row in ROWS]


SAVED = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 with no mark": CLEAN.encode("utf-16-be"),
    "UTF-32": CLEAN.encode("utf-32"),
    "Windows code page": CLEAN.encode("cp1252"),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "CRLF converted twice": CLEAN.replace("\n", "\r\r\n"),
    "semicolons": SEMICOLONS,
    "tabs": SEMICOLONS.replace(";", "\t"),
    "sep line": "sep=^\n" + SEMICOLONS.replace(";", "^"),
    "title": "People, as of May, for Sales, by region\n\n" + CLEAN,
    "padded title": "People;;\n;;\n" + SEMICOLONS,
    "blank rows": "\n" + CLEAN.replace("01234\n", "01234\n,,\n \n") + "\n\n",
    "spaces": CLEAN.replace("Email,Name", " Email , Name").replace(",01234", ", 01234\xa0"),
    "empty columns": CLEAN.replace("Zip\n", "Zip,,\n").replace("34\n", "34,,\n"),
    "short row": CLEAN.removesuffix(",\n"),
    "joined files": CLEAN.replace("34\n", "34\n\ufeffEmail,Name,Zip\n"),
    "text formula": CLEAN.replace("01234", '="01234"'),
    "NUL padding": CLEAN.replace("01234", "01234\0\0"),
    "Markdown fence": f"```csv\n{CLEAN}```\n",
    "JSON under a comment": "// People\n" + json.dumps(OBJECTS),
    "JSON": json.dumps(OBJECTS, indent=2),
    "wrapped JSON": json.dumps({"items": OBJECTS}),
    "JSON Lines": "\n\n".join(map(json.dumps, OBJECTS)).encode("utf-16"),
    "gzip": gzip.compress(CLEAN.encode("cp1252")),
    "bzip2": bz2.compress(CLEAN.encode()),
    "xz": lzma.compress(json.dumps(OBJECTS).encode()),
    "zip from a Mac": zipped({"a/": "", "a/p.csv": CLEAN, "__MACOSX/a/._p.csv": "x"}),
    "zip with a note": zipped({"README.txt": "Hello", "p.csv": CLEAN}),
    "zipped workbook": zipped({"p.xlsx": workbook(HEADER, *ROWS)}),
    "workbook": workbook(["People"], [], HEADER, ROWS[0], [], ROWS[1]),
}


@pytest.mark.parametrize("how", SAVED)
def test_a_table_reads_the_same_however_it_was_saved(read, how):
    table = read(SAVED[how])
    assert (table.header, cells(table), table.count) == (HEADER, ROWS, 2)


@pytest.mark.parametrize(
    ("content", "lines"),
    [
        ('sep=,\nTitle\nEmail,Name\na,"two\nlines"\n\nb,c\n', [4, 7]),
        ('[\n{"Email":\n"a"},\n{"Email": "b"}]', [2, 4]),
        (workbook(["Title"], HEADER, ["a"], [], ["b"]), [3, 5]),
    ],
)
def test_rows_carry_the_line_that_an_editor_shows(read, content, lines):
    assert [line for line, _ in read(content).rows()] == lines


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        (" \n,,\n", "is empty"),
        ("Email,Name\na,Lee, Jo\n", "line 2 has 3 cells but the header has 2"),
        ('Email,Name\na,b\nc,"Jo\nd,e\n', "line 3 has a stray quotation mark"),
        ('Email,Name\na,"Jo\nb,"Al\nc,d\n', "line 2 has a stray quotation mark"),
        ("Email,Name\na,Zoë\nb,Zoë\n".encode() + b"c,\xe9\n", "line 4 is not valid utf-8"),
        (b"Email\n" + b"a" * 99 + b"\0b", "not a text file"),
        (b"\xd0\xcf\x11\xe0 and so on", "save it as .xlsx"),
        (b"PK\x03\x04 cut short", "not a readable workbook"),
        ('[{"Email": "a"},\n{"Email": }]', "line 2 is not valid JSON"),
        ('[{"Email": "a"},', "cut short"),
        ('[{"Email": "a"}] [{"Email": "b"}]', "one array"),
        ('{"Email": "a", "Email": "b"}', "appears twice"),
        ('{"Email": "\\ud83d"}', "half of a character"),
        pytest.param('{"Email":' + "[" * 100_000, "nested too deeply", id="deep"),
        pytest.param("Email\n" + "a" * 140_000, "line 2 has a cell .* limit of 131,072", id="cell"),
        pytest.param('Email\n"' + "a\n" * 70_000, "check that its quotes are closed", id="quote"),
        pytest.param("a," * 2_200_000, "line 1 is past the limit", id="line"),
        pytest.param('{"Email": "' + "a" * 4_400_000, "line 1 is past the limit", id="object"),
        pytest.param(gzip.compress(CLEAN.encode())[:-9], "may be cut short", id="gzip"),
        pytest.param(zipped({"a.csv": CLEAN, "b.csv": CLEAN}), "holds 2 files", id="zip"),
        (b"7z\xbc\xaf\x27\x1c", "unpack it first"),
    ],
)
def test_a_damaged_file_is_refused_with_the_place_and_the_cause(read, content, message):
    with pytest.raises(ValueError, match=message):
        read(content)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('{"Email": "a", "Name": ["b"]}', "line 1, column 2 holds a list or an object"),
        (workbook(HEADER, ["a", "#N/A"]), "line 2, column 2 holds the error #N/A"),
        (workbook(HEADER, ["a", "=A2"]), "line 2, column 2 holds a formula with no result"),
    ],
)
def test_a_cell_with_no_usable_value_is_laid_to_its_column(read, content, message):
    broken = read(content).broken
    assert list(broken) == [1]
    assert message in broken[1]


@pytest.mark.parametrize(
    ("content", "cut"),
    [
        ("Email,Name,Zip\na,b,c\nd,e", True),
        ('Email,Name,Zip\na,"b\nc"', True),
        ("Email,Name,Zip\nd,e\n", False),
        ("Email,Name,Zip\nd,e\n ", False),
        ("Email,Name,Zip\nd,e,", False),
        ("Email,Name,,\nd,e", False),
    ],
)
def test_only_a_short_last_row_with_no_line_end_is_cut_short(read, content, cut):
    assert read(content).cut_short is cut


def test_a_pipe_is_read_like_a_file():
    source, sink = os.pipe()
    os.write(sink, CLEAN.encode())
    os.close(sink)
    assert cells(read_table(Path(f"/dev/fd/{source}"), HEADER.__contains__)) == ROWS
    os.close(source)


@pytest.mark.parametrize("line", ["a,{}\n", '{{"Email": "{}"}}\n'])
def test_the_rows_are_not_held_in_memory(tmp_path, line):
    path = tmp_path / "people"
    path.write_text(line.format("x" * 10_000) + line.format("y" * 10_000) * 2000)
    tracemalloc.start()
    count = sum(1 for _ in read_table(path).rows())
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert count >= 2000
    assert peak < path.stat().st_size / 3


@pytest.mark.parametrize("name", ["Łukasz Żółć", "Dvořák", "Kovačić", "Győző", "Čech"])
def test_a_code_page_in_doubt_stops_until_it_is_named(read, name):
    content = f"Email,Name\na,{name}\n".encode("cp1250")
    with pytest.raises(ValueError, match="--encoding"):
        read(content)
    assert cells(read(content, encoding="cp1250")) == [["a", name]]


def test_an_inferred_code_page_is_announced_with_an_example(read):
    people = ["Иван Петров,Москва", "Ольга Смирнова,Петербург", "Алексей Кузнецов,Новосибирск"]
    table = read("\n".join(["Name,City", *people]).encode("cp1251"))
    assert cells(table)[1] == ["Ольга Смирнова", "Петербург"]
    assert "cp1251, which gives 'Иван Петров'" in table.notes[0]


def test_a_column_with_values_and_no_heading_is_named_by_its_place(read):
    assert read("Email,,Zip\na,b,c\n").header == ["Email", "#2", "Zip"]


def test_json_numbers_keep_their_digits_and_keys_may_differ_by_row(read):
    table = read('{"Zip": 12345678901234567890123, "Name": null}\n{"Zip": 1.10, "Email": true}')
    assert table.header == ["Zip", "Name", "Email"]
    assert cells(table) == [["12345678901234567890123", "", ""], ["1.10", "", "true"]]


def test_a_whole_number_that_json_writes_as_a_float_gets_no_decimals(read):
    assert cells(read('{"Zip": 447700900123.0, "Name": 2.0}')) == [["447700900123", "2.0"]]


@pytest.mark.parametrize("encoding", ["utf-16-le", "utf-16-be", "utf-32-le"])
def test_a_named_encoding_needs_no_byte_order_mark(read, encoding):
    assert cells(read(CLEAN.encode(encoding), encoding=encoding[:6])) == ROWS


def test_a_workbook_gives_the_values_that_its_user_sees(read):
    book = workbook(HEADER, [datetime(2026, 4, 3), 0.1 + 0.2, 1234], [447700900123.0, 1e-7, 5])
    book.active["C2"].number_format = "00000"
    assert cells(read(book)) == [["2026-04-03", "0.3", "01234"], ["447700900123", "0.0000001", "5"]]


def test_a_sheet_must_be_named_only_if_several_look_like_the_table(read):
    book = workbook(["Read me first"])
    for name in ("May", "June"):
        sheet = book.create_sheet(name)
        sheet.append(["Email"])
        sheet.append([name])
        if name == "May":
            assert cells(read(book)) == [["May"]]
    with pytest.raises(ValueError, match="--sheet: 'Sheet', 'May', 'June'"):
        read(book)
    assert cells(read(book, sheet="june")) == [["June"]]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_a_configuration_file_reads_the_same_in_any_usual_encoding(tmp_path, encoding):
    path = tmp_path / "step.json"
    path.write_bytes('{"campaign": "Grüße"}\r\n'.encode(encoding))
    assert read_text(path) == '{"campaign": "Grüße"}\n'


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(ValueError, match=r"step\.json: cannot be read"):
        read_text(tmp_path / "step.json")


def test_a_table_named_like_a_licence_is_not_passed_over_in_a_zip_file(read):
    with pytest.raises(ValueError, match="holds 2 files"):
        read(zipped({"licensees.csv": "Name\nAda\n", "staff.csv": "Name\nBo\n"}))


@pytest.mark.parametrize(
    ("content", "is_cut"),
    [('"Name","Zip"\n"Ada","1"\n"Bo",', True), ('Name,Zip\nAda,1\n"Lee, Bo",', False)],
)
def test_a_file_that_quotes_every_cell_is_cut_if_it_ends_with_a_delimiter(read, content, is_cut):
    assert read(content).cut_short is is_cut
