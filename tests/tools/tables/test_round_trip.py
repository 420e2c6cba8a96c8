"""A table that is written in any supported form reads back the same, or is refused."""

import csv
import gzip
import io
import json
import random
from itertools import product

import pytest

from tests.tools.tables.files import as_bytes, cells, workbook, zipped

HEADER = ["Email", "Name", "Zip"]
NAMES = [
    *("Zoë", "Muñoz", "São João", "Søren", "Hélène", "Müller", "Wałęsa", "Dvořák", "Tănase"),
    *("Gergő", "Doğan", "Şimşek", "Bērziņš", "Eglė", "Ольга", "山田", "🙂", "Name", "Zip", ""),
]
ODDITIES = ["", "007", "1.10", "1,5", 'a "b"', "a;b|c\td", "two\nlines", "{}", "O'Neil", "\\n"]
UNICODE = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
CODE_PAGES = ["cp1250", "cp1251", "cp1252", "cp1254", "cp1257"]


def as_csv(rows, chance):
    text, end = io.StringIO(), chance.choice(["\n", "\r\n"])
    quoting = chance.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
    writer = csv.writer(text, delimiter=chance.choice(",;\t|"), lineterminator=end, quoting=quoting)
    writer.writerows([*chance.choice([[], [["People"], []]]), HEADER, *rows])
    return text.getvalue().removesuffix(chance.choice(["", end]))


def as_json(rows, chance):
    objects = [dict(zip(HEADER, row, strict=True)) for row in rows]
    return json.dumps(objects, indent=chance.choice([None, 1]), ensure_ascii=chance.random() < 0.3)


def as_json_lines(rows, chance):
    objects = (dict(zip(HEADER, row, strict=True)) for row in rows)
    return "\r\n".join(json.dumps(each, ensure_ascii=False) for each in objects)


def people(chance, encoding):
    names = [name for name in NAMES if name.encode(encoding, "ignore").decode(encoding) == name]
    return [
        [f"p{n}@example.org", chance.choice(names), chance.choice(ODDITIES)]
        for n in range(chance.randint(1, 12))
    ]


def packed(data, chance):
    return chance.choice([data, data, gzip.compress(data), zipped({"people": data})])


@pytest.mark.parametrize("write", [as_csv, as_json, as_json_lines])
def test_text_reads_back_the_same_or_asks_for_its_code_page(read, monkeypatch, write):
    monkeypatch.setattr("elqrelay_tools.tables.reading._START", 150)
    for encoding, seed in product(UNICODE + CODE_PAGES, range(10)):
        chance = random.Random(f"{write.__name__} {encoding} {seed}")
        # Small blocks end in the middle of characters, cells and line ends.
        monkeypatch.setattr("elqrelay_tools.tables.text.BLOCK", chance.randint(1, 60))
        rows = people(chance, encoding)
        data = packed(write(rows, chance).encode(encoding), chance)
        try:
            table = read(data)
        except ValueError as error:
            if encoding not in CODE_PAGES or "--encoding" not in str(error):
                raise
            table = read(data, encoding=encoding)
        assert (table.header, cells(table), table.cut_short) == (HEADER, rows, False), data


@pytest.mark.parametrize("seed", range(8))
def test_a_workbook_reads_back_the_same(read, seed):
    chance = random.Random(seed)
    rows = people(chance, "utf-8")
    table = read(packed(as_bytes(workbook(HEADER, *rows)), chance))
    assert (table.header, cells(table)) == (HEADER, rows)
