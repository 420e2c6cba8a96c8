"""Eloqua markup language: the statements that name fields, lists and service instances."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace

from elqrelay_tools.simulators.eloqua import times
from elqrelay_tools.simulators.eloqua.data.tables import Field, Reader, Table

_STATEMENT = re.compile(r"\{\{([^{}]*)\}\}")
_FIELD_NAME = re.compile(r"(?<=Field\()\w+")
_INSTANCE = re.compile(
    r"\{\{(Action|Decision|Feeder|Content)Instance\(([0-9a-fA-F]{32})\)"
    r"(?:\.Execution\[([1-9]\d*)\])?\}\}"
)
_CONTAINER = re.compile(
    r"\{\{(ContactList|ContactFilter|ContactSegment|AccountList|EmailGroup)\[([1-9]\d*)\]\}\}"
)


class MarkupError(ValueError):
    pass


@dataclass(frozen=True)
class Column:
    """A field as seen from a table: its own, or one reached through the relation `via`."""

    field: Field
    read: Reader
    via: str = ""

    def mapped(self, change: Callable[[str], str]) -> "Column":
        read = self.read
        return replace(self, read=lambda record: change(read(record)))

    def in_zone(self, utc: bool) -> "Column":
        if utc or not self.field.system_time:
            return self
        return self.mapped(lambda value: times.shifted(value, -5))

    def with_flags(self, flags: tuple[str, str]) -> "Column":
        if self.field.type != "flag":
            return self
        return self.mapped({"": "", "0": flags[0], "1": flags[1]}.__getitem__)


def column(table: Table, statement: object) -> Column:
    """What a single statement names."""
    match = _STATEMENT.fullmatch(str(statement))
    path = match[1].strip() if match else ""
    if not path.startswith(f"{table.root}."):
        raise MarkupError(f"Must be a valid markup statement for {table.root}.")
    path = path.removeprefix(f"{table.root}.")
    return _follow(table, _FIELD_NAME.sub(lambda name: name[0].lower(), path))


def combination(table: Table, text: object) -> Column:
    """A statement, or several within other text. Text with none is a static value: refused."""
    parts = re.split(r"(\{\{[^{}]*\}\})", str(text))
    if len(parts) == 1 or (len(parts) == 3 and not parts[0] and not parts[2]):
        return column(table, text)
    readers = [column(table, part).read for part in parts[1::2]]
    pattern = "%s".join(part.replace("%", "%%") for part in parts[::2])
    return Column(Field(""), lambda record: pattern % tuple(read(record) for read in readers))


def instance(statement: object) -> tuple[str, str, int | None] | None:
    """The service type, undashed instance id and execution that a statement names."""
    match = _INSTANCE.fullmatch(str(statement))
    if not match:
        return None
    return match[1].lower(), match[2].lower(), int(match[3]) if match[3] else None


def container(statement: object) -> tuple[str, int] | None:
    match = _CONTAINER.fullmatch(str(statement))
    return (match[1], int(match[2])) if match else None


def _follow(table: Table, path: str) -> Column:
    if path in table.paths:
        return Column(table.paths[path], table.reader(table.paths[path]))
    name, _, rest = path.partition(".")
    if name not in table.relations:
        raise MarkupError("Must be a reference to an existing object.")
    link, far = table.reader(table.paths[f"{name}.Id"]), _follow(table.relations[name], rest)
    return Column(far.field, lambda record: (id := link(record)) and far.read(int(id)), name)
