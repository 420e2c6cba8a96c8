"""Typed columns and indexed rows, of which lists, extensions and supplemental tables are made."""

import itertools
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Literal

from .errors import Refusal, invalid, row_error
from .journal import Row

MAX_RECORDS = 200
NO_MATCH = "No record matched, and insertOnNoMatch is false"

Values = Sequence[str | None]
_Key = tuple[str, ...]

_CUSTOM_NAME = re.compile(r"[A-Z]([A-Z0-9_]{0,28}[A-Z0-9])?")
_ADDRESS = re.compile(r"[\w!#$%&'*+/=?^`{|}~.-]+@([\w-]+\.)+[\w-]+")
_FORMATS = {
    "CHAR": re.compile(r"."),
    "INTEGER": re.compile(r"[+-]?[0-9]{1,38}"),
    "NUMBER": re.compile(r"[+-]?([0-9]+(\.[0-9]*)?|\.[0-9]+)"),
    "TIMESTAMP": re.compile(r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{3}Z", re.ASCII),
}
_TYPES = ("CHAR", "STR25", "STR100", "STR500", "STR4000", "INTEGER", "NUMBER", "TIMESTAMP")
_LINKING_COLUMNS = ("RIID_", "CUSTOMER_ID_", "EMAIL_ADDRESS_", "MOBILE_NUMBER_")


@dataclass(frozen=True)
class Records:
    names: Sequence[str]
    values: Sequence[Values]

    def addresses(self, *preferred: str) -> list[str]:
        """For each row, its first value in a preferred column, or else in any column."""
        names = [name.upper() for name in self.names]
        order = [names.index(name) for name in preferred if name in names]
        return [
            next(filter(None, [*(row[at] for at in order if at < len(row)), *row]), "")
            for row in self.values
        ]


@dataclass(frozen=True, slots=True)
class Merged:
    """What became of one row of a merge."""

    action: Literal["inserted", "updated", "unchanged", "rejected"]
    ids: Sequence[int] = ()
    error: str | None = None
    values: Values = ()


def rejected(position: int, reason: str) -> Merged:
    return Merged("rejected", error=row_error(position, reason))


def check_count(count: int, noun: str = "record") -> None:
    if count == 0:
        raise invalid(f"At least one {noun} is required")
    if count > MAX_RECORDS:
        raise Refusal(
            f"{noun.upper()}_LIMIT_EXCEEDED",
            f"{noun.title()} limit exceeded, maximum of 200 {noun}s are allowed per each api call",
        )


def custom_columns(fields: Iterable[tuple[str, str]]) -> dict[str, str]:
    columns: dict[str, str] = {}
    for name, type in ((name.upper(), type) for name, type in fields):
        if type not in _TYPES:
            allowed = ", ".join(map(repr, _TYPES[:-1])) + f" and {_TYPES[-1]!r}"
            raise invalid(f"Some Field Types are invalid. Allowed Field Types are {allowed}.")
        if name in columns or not (_CUSTOM_NAME.fullmatch(name) or name in _LINKING_COLUMNS):
            raise Refusal("INVALID_FIELD_NAME", f"Field name [{name}] is invalid or repeated")
        columns[name] = type
    return columns


def _fits(value: str, type: str) -> bool:
    if type.startswith("STR"):
        return len(value) <= int(type[3:])
    if type == "TIMESTAMP":
        try:
            datetime.fromisoformat(value)
        except ValueError:
            return False
    return bool(_FORMATS[type].fullmatch(value))


def key_of(columns: _Key, row: Mapping[str, str | None]) -> _Key:
    return tuple(
        (row.get(column) or "").lower() if column.startswith("EMAIL_") else row.get(column) or ""
        for column in columns
    )


class Table:
    def __init__(
        self, name: str, folder: str, columns: dict[str, str], primary_key: Iterable[str] = ()
    ) -> None:
        self.name = name
        self.folder = folder
        self.columns = columns
        self.primary_key = self.resolve(primary_key)
        self.rows: dict[int, Row] = {}
        self._ids = itertools.count(5001)
        self._indexes: dict[_Key, dict[_Key, dict[int, None]]] = {}

    def resolve(self, names: Iterable[str], also: Iterable[str] = ()) -> _Key:
        """The columns that these names mean, in any letter case."""
        columns = tuple(name.upper() for name in names)
        if unknown := sorted(set(columns).difference(self.columns, also)):
            detail = f"Column(s) [{', '.join(unknown)}] not found in {self.name}"
            raise Refusal("INVALID_FIELD_NAME", detail)
        if len(set(columns)) < len(columns):
            raise Refusal("INVALID_FIELD_NAME", "A field is named more than once")
        return columns

    def read(self, records: Records, also: Iterable[str] = ()) -> list[Row]:
        check_count(len(records.values))
        if any(len(values) != len(records.names) for values in records.values):
            raise invalid("Field Names length, doesn't match with Field Values length")
        # Responsys has been recorded ignoring a column whose name is empty.
        columns = self.resolve(filter(None, records.names), also)
        return [
            dict(zip(columns, itertools.compress(values, records.names), strict=True))
            for values in records.values
        ]

    def malformed(self, row: Row) -> str | None:
        for column, value in row.items():
            if not value or column not in self.columns:
                continue
            if not _fits(value, type := self.columns[column]):
                return f'The value "{value}" is not valid for the field type {type}'
            if column == "EMAIL_ADDRESS_" and not _ADDRESS.fullmatch(value):
                return "Bad Email Format"
            if column == "MOBILE_NUMBER_" and not (value.isascii() and value.isdigit()):
                return "Bad Mobile Number Format"
        return None

    def find(self, columns: _Key, row: Mapping[str, str | None]) -> list[int]:
        if columns not in self._indexes:
            index = self._indexes[columns] = {}
            for id, stored in self.rows.items():
                index.setdefault(key_of(columns, stored), {})[id] = None
        key = key_of(columns, row)
        return list(self._indexes[columns].get(key, ())) if all(key) else []

    def lookup(self, column: str, value: str) -> list[int]:
        (column,) = self.resolve([column])
        return self.find((column,), {column: value})

    def write(self, id: int, changes: Row) -> None:
        row = self.rows.setdefault(id, {})
        self._unindex(id, row)
        row.update((column, value or None) for column, value in changes.items())
        for columns, index in self._indexes.items():
            index.setdefault(key_of(columns, row), {})[id] = None

    def insert(self, row: Row) -> int:
        self.write(id := next(self._ids), row)
        return id

    def remove(self, id: int) -> None:
        self._unindex(id, self.rows.pop(id))

    def merge(
        self, records: Records, match: Sequence[str], insert: bool, update: bool
    ) -> list[Merged]:
        if self.primary_key and match:
            raise invalid(
                "MatchColumnNames must be null or must not be specified "
                "to merge into a table that has primary keys"
            )
        if not (columns := self.primary_key or self.resolve(match)):
            raise invalid("MatchColumnNames is required for a table that has no primary keys")
        results = []
        for position, row in enumerate(self.read(records)):
            ids, values = self.find(columns, row), records.values[position]
            if reason := self.malformed(row):
                results.append(rejected(position, reason))
            elif not all(key_of(columns, row)):
                results.append(rejected(position, f"{', '.join(columns)} must have a value"))
            elif ids:
                for id in ids if update else ():
                    self.write(id, row)
                results.append(Merged("updated" if update else "unchanged", ids, values=values))
            elif insert:
                results.append(Merged("inserted", [self.insert(row)], values=values))
            else:
                results.append(rejected(position, NO_MATCH))
        return results

    def retrieve(self, column: str, ids: Sequence[str], fields: Sequence[str]) -> Records:
        check_count(len(ids))
        if not fields:
            raise invalid("At least one field is required")
        names = tuple(self.columns) if list(fields) == ["all"] else self.resolve(fields)
        # Like a database, it answers in its own order and not in the request's.
        found = sorted({id for value in ids for id in self.lookup(column, value)})
        if not found:
            raise Refusal("RECORD_NOT_FOUND", "No records found in the list for given ids")
        return Records(names, [[self.rows[id].get(name) for name in names] for id in found])

    def delete(self, column: str, ids: Sequence[str]) -> list[tuple[str, bool]]:
        """Each id, and whether it matched a row."""
        check_count(len(ids))
        if any(len(value) > 500 for value in ids):
            raise invalid("An id cannot exceed 500 characters")
        results = []
        for value in ids:
            found = self.lookup(column, value)
            results.append((value, bool(found)))
            for id in found:
                self.remove(id)
        return results

    def _unindex(self, id: int, row: Row) -> None:
        for columns, index in self._indexes.items():
            index.get(key_of(columns, row), {}).pop(id, None)
