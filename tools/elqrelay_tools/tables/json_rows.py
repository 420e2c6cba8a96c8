"""JSON and JSON Lines."""

import json
import re
from collections.abc import Iterator
from typing import Any

from elqrelay_tools.tables.cells import ABSENT, Broken, Number, Row
from elqrelay_tools.tables.text import LONGEST_ROW

Pairs = tuple[tuple[str, Any], ...]

_START = re.compile(r'\s*(\[\s*)?\{\s*["}]|\s*\[\s*\]\s*\Z')
# An array, alone or as the first member of an object such as {"items": [...]}.
_ARRAY = re.compile(r'\s*(\{\s*"[^"]*"\s*:\s*)?\[(?=\s*[{\]])')
_COMMENTS = re.compile(r"(?:\s*(?://|#).*\n)+")
_VALUE = re.compile(r"[^\s,]")
_SURROGATE = re.compile("[\ud800-\udfff]")
# Numbers stay as they were written: 1.10 and a 20-digit id would not survive a float.
_DECODER = json.JSONDecoder(parse_int=Number, parse_float=Number, object_pairs_hook=tuple)


def json_in(start: str) -> str | None:
    """The start of a text, if it is JSON, with any comment lines above it emptied."""
    if comments := _COMMENTS.match(start):
        start = "\n" * comments[0].count("\n") + start[comments.end() :]
    return start if _START.match(start) else None


def rows(start: str, blocks: Iterator[str], header: list[str]) -> Iterator[Row]:
    """Each object as a row. A key that is new is added to `header`."""
    places: dict[str, int] = {}
    last_keys: tuple[str, ...] = ()
    order: list[int] = []
    in_order = True
    for line, pairs in _objects(start, blocks):
        if not pairs:
            continue
        keys, values = zip(*pairs, strict=True)
        if keys != last_keys:
            last_keys, order = keys, _order(line, keys, places)
            header[:] = places
            in_order = order == list(range(len(order)))
        cells = [value.strip() if type(value) is str else _cell(value) for value in values]
        if not (text := "".join(cells)).isascii() and _SURROGATE.search(text):
            key = next(k for k, cell in zip(keys, cells, strict=True) if _SURROGATE.search(cell))
            raise ValueError(f"line {line}: {key!r} holds half of a character (a lone surrogate)")
        if not in_order:
            by_place = dict(zip(order, cells, strict=True))
            cells = [by_place.get(place, ABSENT) for place in range(len(header))]
        yield line, cells


def _order(line: int, keys: tuple[str, ...], places: dict[str, int]) -> list[int]:
    order = [places.setdefault(key.strip(), len(places)) for key in keys]
    if len(set(order)) < len(order):
        ranked = sorted(order)
        twice = next(place for i, place in enumerate(ranked[1:]) if place == ranked[i])
        raise ValueError(f"line {line}: the key {list(places)[twice]!r} appears twice")
    return order


def _objects(text: str, blocks: Iterator[str]) -> Iterator[tuple[int, Pairs]]:
    """Each object and its line. `text` is a window that moves on through the blocks."""
    array = _ARRAY.match(text)
    position, counted, line = array.end() if array else 0, 0, 1
    while True:
        found = _VALUE.search(text, position)
        position = found.start() if found else len(text)
        line += text.count("\n", counted, position)
        counted = position
        if found and array and found[0] == "]":
            after = text[position + 1 :].strip() + "".join(block.strip()[:2] for block in blocks)
            if after != ("}" if array[1] else ""):
                raise ValueError(f"line {line}: the file must hold one array and nothing after it")
            return
        try:
            pairs, position = _DECODER.raw_decode(text, position)
        except json.JSONDecodeError as error:  # Perhaps only because the window ends here.
            too_long = len(text) - position > LONGEST_ROW
            if not too_long and (block := next(blocks, None)) is not None:
                text, position, counted = text[position:] + block, 0, 0
                continue
            if not found:
                break
            line += text.count("\n", position, error.pos)
            if too_long and (error.pos > len(text) - 10 or "Unterminated" in error.msg):
                limit = f"is past the limit of {LONGEST_ROW:,} characters a row"
                raise ValueError(f"line {line} {limit}") from None
            raise ValueError(f"line {line} is not valid JSON ({error.msg})") from None
        except RecursionError:
            raise ValueError(f"line {line} is nested too deeply") from None
        if not isinstance(pairs, tuple):
            raise ValueError(f'line {line}: each row must be an object, such as {{"City": "Oslo"}}')
        yield line, pairs
    if array:
        raise ValueError("the array never ends: the file seems to be cut short")


def _cell(value: Any) -> str:
    if isinstance(value, Number):
        # pandas writes a column of ids or phone numbers so, once one of them is missing.
        return Number(value[:-2]) if value.endswith(".0") and len(value) > 5 else value
    if isinstance(value, bool):
        return str(value).lower()
    if value is None or value != value:  # pandas writes a missing value as NaN.
        return ""
    return Broken("infinity" if isinstance(value, float) else "a list or an object")
