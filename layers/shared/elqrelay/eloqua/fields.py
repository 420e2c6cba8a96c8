"""An entity's fields, and finding one by the name that a person would use."""

import re
import unicodedata
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any

from elqrelay.eloqua import markup


@dataclass(frozen=True)
class Field:
    name: str
    internal_name: str
    statement: str
    data_type: str
    read_only: bool = False
    required: bool = False
    unique: bool = False
    id: str = ""

    @classmethod
    def parse(cls, item: dict[str, Any]) -> "Field":
        return cls(
            name=item.get("name") or item["internalName"],
            internal_name=item.get("internalName") or item["name"],
            statement=item["statement"],
            data_type=item.get("dataType", "string"),
            read_only=bool(item.get("hasReadOnlyConstraint")),
            required=bool(item.get("hasNotNullConstraint")),
            unique=bool(item.get("hasUniquenessConstraint")),
            id=item.get("uri", "").rpartition("/")[2],
        )


class FieldNames:
    """Finds fields by display name, internal name or markup, ignoring case and stray spaces."""

    def __init__(self, fields: Iterable[Field]) -> None:
        self._fields = list(fields)
        # The stricter spelling goes first, so that it settles what the looser would leave open.
        self._indexes = [(key, self._index(key)) for key in (fold, _letters)]

    def matches(self, name: str) -> list[Field]:
        return next((index[key(name)] for key, index in self._indexes if key(name) in index), [])

    def find(self, name: str) -> Field:
        """The one field meant. Markup that names no listed field, such as a linked one, is kept."""
        if name.strip().startswith("{{"):
            statement = markup.check(name.strip())
            bare = statement.strip("{}")
            listed = (field for field in self._fields if field.statement == statement)
            return next(listed, Field(bare, bare, statement, "string"))
        found = self.matches(name)
        if len(found) == 1:
            return found[0]
        if found:
            choices = " and ".join(f"{field.name!r} ({field.statement})" for field in found)
            raise ValueError(f"{name!r} matches {choices}")
        names = {fold(field.name): field.name for field in self._fields}
        near = [key for key in names if key.startswith(f"{fold(name)} ")]
        near = near[:3] or get_close_matches(fold(name)[:200], names)
        hint = f" (did you mean {' or '.join(repr(names[key]) for key in near)}?)" if near else ""
        raise ValueError(f"{name[:200]!r} matches no field{hint}")

    def _index(self, key: Callable[[str], str]) -> dict[str, list[Field]]:
        index: dict[str, list[Field]] = {}
        for field in self._fields:
            for spelling in {key(field.name), key(field.internal_name)} - {""}:
                index.setdefault(spelling, []).append(field)
        return index


def fold(name: str) -> str:
    visible = re.sub("[\\u200b-\\u200f\\u2060\\ufeff]", "", unicodedata.normalize("NFKC", name))
    return " ".join(visible.casefold().split())


def _letters(name: str) -> str:
    return re.sub(r"[\s_-]", "", fold(name))
