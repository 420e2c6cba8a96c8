"""JSON and JSON Lines."""

import json
import re
from collections.abc import Iterator
from typing import Any

from elqrelay_tools.tables.delimited import Row

_START = re.compile(r'\s*(\[\s*)?\{\s*["}]|\s*\[\s*\]\s*\Z')
# An array, alone or as the first member of an object such as {"items": [...]}.
_ARRAY = re.compile(r'\s*(\{\s*"[^"]*"\s*:\s*)?\[(?=\s*[{\]])')
_COMMENTS = re.compile(r"(?:\s*(?://|#).*\n)+")
_GAP = re.compile(r"[\s,]*")


def json_in(text: str) -> str | None:
    """The text, if it is JSON, with any comment lines above it emptied."""
    if comments := _COMMENTS.match(text):
        text = "\n" * comments[0].count("\n") + text[comments.end() :]
    return text if _START.match(text) else None


def header(text: str) -> list[str]:
    return list({key: None for _, record in _records(text) for key in record})


def rows(text: str, keys: list[str]) -> Iterator[Row]:
    for line, record in _records(text):
        yield line, [_cell(line, key, record.get(key)) for key in keys]


def _records(text: str) -> Iterator[tuple[int, dict[str, Any]]]:
    """Each object and its line, read one at a time so that the lines are known."""
    # Numbers stay as they were written: 1.10 and a 20-digit id would not survive a float.
    decoder = json.JSONDecoder(parse_int=str, parse_float=str, object_pairs_hook=_object)
    array = _ARRAY.match(text)
    position, counted, line = array.end() if array else 0, 0, 1
    while (position := _skip(text, position)) < len(text):
        line += text.count("\n", counted, position)
        counted = position
        if array and text[position] == "]":
            if text[position + 1 :].strip() != ("}" if array[1] else ""):
                raise ValueError(f"line {line}: the file must hold one array and nothing after it")
            return
        try:
            record, position = decoder.raw_decode(text, position)
        except json.JSONDecodeError as error:
            raise ValueError(f"line {error.lineno} is not valid JSON ({error.msg})") from None
        except RecursionError:
            raise ValueError(f"line {line} is nested too deeply") from None
        except ValueError as error:
            raise ValueError(f"line {line}: {error}") from None
        if not isinstance(record, dict):
            raise ValueError(f'line {line}: each row must be an object, such as {{"City": "Oslo"}}')
        yield line, record
    if array:
        raise ValueError("the array never ends: the file seems to be cut short")


def _skip(text: str, position: int) -> int:
    gap = _GAP.match(text, position)
    return gap.end() if gap else position


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    record = {key.strip(): value for key, value in pairs}
    if len(record) < len(pairs):
        keys = [key.strip() for key, _ in pairs]
        raise ValueError(f"the key {next(k for k in keys if keys.count(k) > 1)!r} appears twice")
    return record


def _cell(line: int, key: str, value: Any) -> str:
    if isinstance(value, str):
        if re.search("[\ud800-\udfff]", value):
            raise ValueError(f"line {line}: {key!r} holds half of a character (a lone surrogate)")
        return value.strip()
    if isinstance(value, bool):
        return str(value).lower()
    if value is None or value != value:  # pandas writes a missing value as NaN.
        return ""
    raise ValueError(f"line {line}: {key!r} must be text or a number, not a list or an object")
