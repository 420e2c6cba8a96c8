"""The version that every stored item, object and internal message carries."""

import json
import zlib
from collections.abc import Mapping
from dataclasses import fields
from typing import Any, TypeVar

FORMAT = 1

T = TypeVar("T")


class Unreadable(Exception):
    """Something stored is missing or makes no sense. The message quotes none of it."""


class UnknownFormat(Unreadable):
    """The data comes from a later release, or from something else altogether."""


def checked(data: Any) -> Mapping[str, Any]:
    if not isinstance(data, Mapping) or data.get("v") != FORMAT:
        raise UnknownFormat(f"This release reads format {FORMAT} only")
    return data


def build(cls: type[T], data: Mapping[str, Any]) -> T:
    """Make a dataclass, ignoring the keys it does not have so that a release can add some."""
    names = {each.name for each in fields(cls)}  # type: ignore[arg-type]
    return cls(**{name: value for name, value in data.items() if name in names})


def pack(value: object) -> bytes:
    return zlib.compress(json.dumps({"v": FORMAT, "data": value}).encode(), 1)


def unpack(packed: bytes) -> Any:
    try:
        return checked(json.loads(zlib.decompress(packed)))["data"]
    except (zlib.error, ValueError):
        raise Unreadable("Some stored data is damaged") from None
