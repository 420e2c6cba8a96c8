"""JSON from outside, checked against our limits."""

import json
import re
from collections.abc import Mapping
from typing import Any
from uuid import UUID

MAX_BYTES = 6 * 2**20
MAX_DEPTH = 8
MAX_RECORDS = 5_000
MAX_FIELDS = 250
NESTED = (dict, list)


class Malformed(ValueError):
    """The input can never be processed. The message names the cause, and quotes no values."""


def read(body: bytes) -> Any:
    """A body that has already been checked."""
    return json.loads(body, parse_int=_number)


def parse(body: bytes) -> dict[str, Any]:
    if len(body) > MAX_BYTES:
        raise Malformed(f"The body is larger than {MAX_BYTES:,} bytes")
    try:
        parsed = read(body)
    except json.JSONDecodeError as error:
        raise Malformed(f"The body is not JSON: {error.msg}, at character {error.pos}") from None
    except UnicodeDecodeError:
        raise Malformed("The body is not UTF-8") from None
    except RecursionError:
        raise Malformed(f"The body is nested more than {MAX_DEPTH} deep") from None
    if not isinstance(parsed, dict):
        raise Malformed("The body must be a JSON object")
    _check_depth(parsed)
    return parsed


def records(parsed: dict[str, Any], key: str = "items") -> list[Any]:
    found = [] if parsed.get(key) is None else parsed[key]
    if not isinstance(found, list):
        raise Malformed(f"{key} must be a list")
    if len(found) > MAX_RECORDS:
        raise Malformed(f"There are {len(found):,} {key}, and the limit is {MAX_RECORDS:,}")
    if any(len(each) > MAX_FIELDS for each in found if isinstance(each, dict)):
        raise Malformed(f"One of the {key} has more than {MAX_FIELDS} fields")
    return found


def identifier(source: Mapping[str, Any], name: str) -> str:
    """An install's or instance's id, fit for a key. A GUID is spelled one way, however it came."""
    value = source.get(name)
    if not isinstance(value, str) or not re.fullmatch(r"[A-Za-z0-9_-]{1,64}", value):
        raise Malformed(f"{name} is missing, or is not an id of letters, digits and dashes")
    try:
        return str(UUID(value))
    except ValueError:
        return value


def texts(record: object) -> dict[str, str]:
    """A record's values as text. Eloqua sends only text, but other senders use numbers and null."""
    if not isinstance(record, dict):
        raise Malformed("The record is not a JSON object")
    if any(isinstance(value, NESTED) for value in record.values()):
        raise Malformed("The record has a list or an object where text belongs")
    return {name: "" if value is None else str(value) for name, value in record.items()}


def _check_depth(parsed: dict[str, Any]) -> None:
    level: list[Any] = [parsed]
    for _ in range(MAX_DEPTH):
        children = (each.values() if isinstance(each, dict) else each for each in level)
        level = [child for some in children for child in some if isinstance(child, NESTED)]
    if level:
        raise Malformed(f"The body is nested more than {MAX_DEPTH} deep")


def _number(digits: str) -> int | str:
    return int(digits) if len(digits) < 100 else digits  # Python refuses very long ones
