"""Records of one entity, stored by column so that a million rows stay cheap."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from elqrelay_tools.simulators.eloqua import times

Reader = Callable[[int], str]

_ADDRESS = re.compile(r"[^@\s]+@[^@\s.]+(\.[^@\s.]+)+")
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)")


@dataclass(frozen=True)
class Field:
    """A field or attribute. Its type is string, emailAddress, number, date or flag."""

    key: str
    name: str = ""
    type: str = "string"
    id: int = 0
    read_only: bool = False
    system_time: bool = False
    length: int = 32_000
    default: str = ""

    def clean(self, value: str) -> str:
        """The stored form of a value. Raises ValueError if the field cannot hold it."""
        if not value:
            return value
        if self.type == "date":
            return times.parse(value)
        if (
            len(value) > self.length
            or (self.type == "emailAddress" and not _ADDRESS.fullmatch(value))
            or (self.type == "number" and not _NUMBER.fullmatch(value))
            or (self.type == "flag" and value not in ("0", "1"))
        ):
            raise ValueError(f"{self.key} cannot hold {value!r}")
        return value


ID = Field("Id", type="number", read_only=True)


class Table:
    def __init__(
        self,
        root: str,
        fields: Iterable[Field] = (),
        attributes: Iterable[Field] = (),
        *,
        name: str = "",
        id: int = 0,
        first_id: int = 1,
    ) -> None:
        self.root = root
        self.name = name or root
        self.id = id
        self.fields: list[Field] = []
        self.paths = {field.key: field for field in (ID, *attributes)}
        self.relations: dict[str, Table] = {}
        self.derived: dict[str, Reader] = {"Id": str}
        self._ids = range(first_id, first_id)
        self._deleted: set[int] = set()
        self._columns: dict[str, dict[int, str]] = defaultdict(dict)
        self._generated: list[tuple[range, Mapping[str, Reader]]] = []
        self._indexes: dict[str, dict[str, list[int]]] = {}
        for field in fields:
            self.add_field(field)

    def add_field(self, field: Field) -> None:
        self.fields.append(field)
        self.paths[f"Field({field.key.lower()})"] = self.paths[f"Field[{field.id}]"] = field

    def relate(self, name: str, other: "Table") -> None:
        self.relations[name] = other
        self.paths[f"{name}.Id"] = Field(f"{name}.Id", type="number", read_only=True)

    def field(self, name: str) -> Field:
        """A field by its internal name, or an attribute by its path."""
        found = self.paths.get(name) or self.paths.get(f"Field({name.lower()})")
        if not found:
            raise KeyError(f"{self.name} has no field {name!r}")
        return found

    def statement(self, name: str) -> str:
        """The markup for a field. Custom objects and events number theirs."""
        field = self.field(name)
        path = f"Field[{field.id}]" if self.id else f"Field({field.key})"
        return "{{" + f"{self.root}.{path}" + "}}"

    def __contains__(self, record: int) -> bool:
        return record in self._ids and record not in self._deleted

    def ids(self) -> Sequence[int]:
        if self._deleted:
            return [record for record in self._ids if record not in self._deleted]
        return self._ids

    def reader(self, field: Field) -> Reader:
        if field.key in self.derived:
            return self.derived[field.key]
        stored, default = self._columns[field.key].get, field.default
        formulas = [(ids, made[field.key]) for ids, made in self._generated if field.key in made]
        if not formulas:
            return lambda record: stored(record, default)

        def read(record: int) -> str:
            value = stored(record)
            if value is not None:
                return value
            for ids, formula in formulas:
                if record in ids:
                    return formula(record)
            return default

        return read

    def row(self, record: int) -> dict[str, str]:
        return {field.key: self.reader(field)(record) for field in self.paths.values()}

    def find(self, field: Field, value: str) -> list[int]:
        """The records whose field has this value, ignoring case. A blank matches nothing."""
        if field is ID:
            return [int(value)] if value.isdecimal() and int(value) in self else []
        if field.key not in self._indexes:
            self._indexes[field.key], read = {}, self.reader(field)
            for record in self.ids():
                self._index(field.key, read(record), record)
        found = self._indexes[field.key].get(value.lower())
        return [record for record in found if record not in self._deleted] if found else []

    def insert(self, values: Mapping[str, str], at: str) -> int:
        record, columns = self._ids.stop, self._columns
        self._ids = range(self._ids.start, record + 1)
        for key in self._stamps:
            columns[key][record] = at
        for key, value in values.items():
            columns[key][record] = value
        for key in self._indexes:
            value = self.derived[key](record) if key in self.derived else values.get(key, "")
            self._index(key, value, record)
        return record

    def update(self, record: int, values: Mapping[str, str], at: str) -> None:
        if "UpdatedAt" in self.paths:
            self._columns[self.paths["UpdatedAt"].key][record] = at
        for key, value in values.items():
            if key in self._indexes and (old := self.reader(self.field(key))(record)) != value:
                if old:
                    self._indexes[key][old.lower()].remove(record)
                self._index(key, value, record)
            self._columns[key][record] = value

    def delete(self, record: int) -> None:
        self._deleted.add(record)

    def generate(self, count: int, formulas: Mapping[str, Reader]) -> range:
        """Add records whose values are worked out from their ids when they are read."""
        ids = range(self._ids.stop, self._ids.stop + count)
        self._ids = range(self._ids.start, ids.stop)
        self._generated.append((ids, {self.field(k).key: made for k, made in formulas.items()}))
        self._indexes.clear()
        return ids

    @cached_property
    def _stamps(self) -> list[str]:
        return [self.paths[path].key for path in ("CreatedAt", "UpdatedAt") if path in self.paths]

    def _index(self, key: str, value: str, record: int) -> None:
        if value:
            self._indexes[key].setdefault(value.lower(), []).append(record)
