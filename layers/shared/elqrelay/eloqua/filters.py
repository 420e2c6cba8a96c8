"""Export filters in Eloqua's expression language, with values escaped.

    (where(country, "=", "CA") | where(country, "=", "US")) & where(created, ">", date(2026, 1, 1))

A filter that Eloqua would refuse raises ValueError as it is built.
"""

import re
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal

from elqrelay.eloqua import markup

__all__ = ["Filter", "contains", "exists", "one_of", "pending", "starts_with", "status", "where"]

MAX_LENGTH = 1000
OPERATORS = ("=", "!=", ">", ">=", "<", "<=", "~")
Value = str | int | float | Decimal | bool | date

_STRING = r"'(?:[^'\\]|\\.)*'"
_CONTAINER = r"\{\{(ContactList|ContactSegment|ContactFilter|AccountList)\[[1-9][0-9]*\]\}\}"
_INSTANCE = r"\{\{[A-Za-z]+Instance\([0-9a-f]{32}\)(\.Execution\[[0-9]+\])?\}\}"
# With each test written as "#" and the spaces removed.
_GROUP = r"(?:(?:NOT)?#|\(#(?:OR#)+\))"
_SHAPE = re.compile(rf"#(?:OR#)+|{_GROUP}(?:AND{_GROUP})*")
_ESCAPES = {
    "\\": "\\\\",
    "'": "\\'",
    "\b": "\\b",
    "\t": "\\t",
    "\n": "\\n",
    "\f": "\\f",
    "\r": "\\r",
}


@dataclass(frozen=True)
class Filter:
    """Groups joined by AND, each of tests joined by OR: the only shape that Eloqua documents."""

    groups: tuple[tuple[str, ...], ...]

    def __post_init__(self) -> None:
        check(str(self))

    def __str__(self) -> str:
        if len(self.groups) == 1:
            return " OR ".join(self.groups[0])
        return " AND ".join(g[0] if len(g) == 1 else f"({' OR '.join(g)})" for g in self.groups)

    def __and__(self, other: "Filter") -> "Filter":
        return Filter(self.groups + other.groups)

    def __or__(self, other: "Filter") -> "Filter":
        if len(self.groups) > 1 or len(other.groups) > 1:
            raise ValueError("Eloqua allows no AND inside an OR: write it as (A | B) & (C | D)")
        return Filter((self.groups[0] + other.groups[0],))

    def __invert__(self) -> "Filter":
        if len(self.groups) > 1:
            raise ValueError(
                "Eloqua cannot negate an AND: reverse each comparison, and join them with |"
            )
        tests = self.groups[0]
        return Filter(tuple((t[4:] if t.startswith("NOT ") else f"NOT {t}",) for t in tests))

    def __bool__(self) -> bool:
        raise TypeError("Combine filters with &, | and ~, not with and, or and not")


def where(field: str, operator: str, value: Value) -> Filter:
    """Compare a field, given as markup, with a value. `~` is SQL Server's LIKE."""
    if operator not in OPERATORS:
        raise ValueError(f"{operator!r} is not an operator: use one of {' '.join(OPERATORS)}")
    return _test(f"'{markup.check(field)}' {operator} {_quote(_text(value))}")


def one_of(field: str, *values: Value) -> Filter:
    if not values:
        raise ValueError("one_of needs at least one value")
    return Filter((tuple(str(where(field, "=", value)) for value in values),))


def starts_with(field: str, text: str) -> Filter:
    return where(field, "~", f"{_literal(text)}%")


def contains(field: str, text: str) -> Filter:
    return where(field, "~", f"%{_literal(text)}%")


def exists(container: str) -> Filter:
    """The members of a list, segment or shared filter, such as `markup.contact_list(12)`."""
    if not re.fullmatch(_CONTAINER, container):
        raise ValueError("EXISTS takes a contact list, segment or filter, or an account list")
    return _test(f"EXISTS('{container}')")


def status(destination: str, value: str) -> Filter:
    """The records that have this status in a step, given by `markup.destination`."""
    if not re.fullmatch(_INSTANCE, destination):
        raise ValueError("STATUS takes a service instance: build it with markup.destination")
    return _test(f"STATUS('{destination}') = {_quote(value)}")


def pending(destination: str) -> Filter:
    """The records that wait in a step."""
    return status(destination, "pending")


def check(expression: str, *, activities: bool = False) -> str:
    """Return a filter's text, or raise ValueError if Eloqua would refuse it."""
    if len(expression) > MAX_LENGTH:
        raise ValueError(
            f"The filter has {len(expression):,} characters and Eloqua allows {MAX_LENGTH:,}: "
            "use a list or segment, or several exports"
        )
    bare = "".join(re.sub(_STRING, "$", expression, flags=re.S).upper().split())
    if "'" in bare:
        raise ValueError("The filter has an unclosed quote: write an apostrophe in a value as \\'")
    if len(re.findall("EXISTS|STATUS", bare)) > 1:
        raise ValueError("Eloqua allows one EXISTS or STATUS in a filter")
    shape = re.sub(r"EXISTS\(\$\)|STATUS\(\$\)=\$|\$(?:[<>!]=|[<>=~])\$", "#", bare)
    if not re.fullmatch(r"(?:#|AND|OR|NOT|[()])+", shape):
        raise ValueError(
            "Write each test with both sides in single quotes: '{{Contact.Field(C_City)}}' = 'Oslo'"
        )
    if not _SHAPE.fullmatch(shape.replace("(#)", "#")):
        raise ValueError(
            "Eloqua supports only filters shaped like A OR B, or A AND NOT B AND (C OR D)"
        )
    if activities and re.search("OR|NOT", shape):
        raise ValueError("A filter on activities can only join its tests with AND")
    if activities and "'{{Activity.Contact.Field" in expression:
        raise ValueError("A filter on activities cannot use contact fields")
    return expression


def _test(text: str) -> Filter:
    return Filter(((text,),))


def _text(value: Value) -> str:
    if isinstance(value, bool):
        return str(int(value))
    if isinstance(value, datetime):
        if value.tzinfo:
            raise ValueError("Eloqua's filters have no time zones: pass a datetime without one")
        return value.isoformat(" ", "milliseconds" if value.microsecond else "seconds")
    return str(value)


def _quote(text: str) -> str:
    def escape(match: re.Match[str]) -> str:
        return _ESCAPES.get(match[0]) or f"\\u{ord(match[0]):04x}"

    # An opening "{{" is escaped too, so that a value does not read as markup.
    return "'" + re.sub(r"[\\'\x00-\x1f]|\{(?=\{)", escape, text) + "'"


def _literal(text: str) -> str:
    return re.sub(r"[%_\[]", r"[\g<0>]", text)
