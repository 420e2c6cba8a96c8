"""Eloqua expression language: parses an export's filter and tests records against it."""

import operator
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import UTC
from typing import Any

from elqrelay_tools.simulators.eloqua import times
from elqrelay_tools.simulators.eloqua.data.markup import Column

MAX_LENGTH = 1000

_TOKEN = re.compile(
    r"""\s*('(?:\\[btnfr"'\\]|\\u[0-9a-fA-F]{4}|[^'\\])*'|[<>!]=|[<>=~()]|[A-Za-z]+)"""
)
_ESCAPES = {"b": "\b", "t": "\t", "n": "\n", "f": "\f", "r": "\r"}
OPERATORS: dict[str, Callable[[Any, Any], bool]] = {
    "=": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}


class FilterError(ValueError):
    pass


@dataclass(frozen=True)
class Test:
    """One comparison. Its operator may also be EXISTS or STATUS."""

    statement: str
    operator: str
    value: str = ""
    negated: bool = False


def parse(text: str) -> list[list[Test]]:
    """Groups that must all hold, each of tests of which one must hold.

    Every shape that the guide lists is of this form; any other is refused.
    """
    if len(text) > MAX_LENGTH:
        raise FilterError(f"Must be at most {MAX_LENGTH} characters long.")
    parser = _Parser(text)
    try:
        groups = parser.expression()
    except RecursionError:
        raise FilterError("Must not be nested so deeply.") from None
    parser.take("")
    operators = [test.operator for group in groups for test in group]
    if operators.count("EXISTS") > 1 or operators.count("STATUS") > 1:
        raise FilterError("Must use at most one EXISTS and one STATUS operator.")
    return groups


def comparison(test: Test, column: Column, *, utc: bool) -> Callable[[int], bool]:
    """Text compares as SQL Server does, ignoring case. A blank has no order."""
    read, kind = column.read, column.field.type
    if test.operator == "~":
        matches = _like(test.value).fullmatch
        return lambda record: bool(matches(read(record)))
    compare = OPERATORS[test.operator]
    if not test.value:
        return lambda record: compare(read(record), "")
    key: Callable[[str], Any] = float if kind == "number" else str.lower
    try:
        wanted = key(_operand(test.value, column, utc))
    except ValueError:
        raise FilterError(f"Must compare {test.statement} with a valid {kind}.") from None
    when_blank = test.operator == "!="
    return lambda record: compare(key(value), wanted) if (value := read(record)) else when_blank


def _operand(value: str, column: Column, utc: bool) -> str:
    if column.field.system_time and not utc:
        return times.shifted(times.parse(value, times.EASTERN), 5)
    if column.field.type == "date":
        return times.parse(value, UTC)
    return column.field.clean(value) if column.field.type in ("flag", "number") else value


def _like(pattern: str) -> re.Pattern[str]:
    def translate(match: re.Match[str]) -> str:
        if match[2]:
            return f"[{match[1]}" + "-".join(map(re.escape, match[2].split("-"))) + "]"
        return {"%": ".*", "_": "."}.get(match[0]) or re.escape(match[0])

    translated = re.sub(r"\[(\^?)([^\]]+)\]|.", translate, pattern, flags=re.DOTALL)
    try:
        return re.compile(translated, re.IGNORECASE | re.DOTALL)
    except re.error:
        raise FilterError("Must be a valid LIKE pattern.") from None


def _tokens(text: str) -> Iterator[str]:
    position, end = 0, len(text.rstrip())
    while position < end:
        match = _TOKEN.match(text, position)
        if not match:
            raise FilterError(f"Must be a valid expression (at character {position + 1}).")
        yield match[1] if match[1].startswith("'") else match[1].upper()
        position = match.end()


def _unescape(match: re.Match[str]) -> str:
    return chr(int(match[1][1:], 16)) if len(match[1]) > 1 else _ESCAPES.get(match[1], match[1])


class _Parser:
    def __init__(self, text: str) -> None:
        self._tokens = [*_tokens(text), ""][::-1]

    def take(self, *expected: str) -> str:
        if self._tokens[-1] not in expected:
            raise FilterError(f"Must be a valid expression (at {self._tokens[-1] or 'its end'}).")
        return self._tokens.pop()

    def expression(self) -> list[list[Test]]:
        alternatives = [self._conjunction()]
        while self._skip("OR"):
            alternatives.append(self._conjunction())
        if len(alternatives) == 1:
            return alternatives[0]
        if any(len(groups) > 1 for groups in alternatives):
            raise FilterError("Must be a supported filter format: AND cannot stand within OR.")
        return [[test for (group,) in alternatives for test in group]]

    def _conjunction(self) -> list[list[Test]]:
        groups = self._negation()
        while self._skip("AND"):
            groups += self._negation()
        return groups

    def _negation(self) -> list[list[Test]]:
        if not self._skip("NOT"):
            return self._atom()
        match self._atom():
            case [[test]] if not test.negated:
                return [[Test(test.statement, test.operator, test.value, negated=True)]]
        raise FilterError("Must be a supported filter format: NOT applies to one comparison.")

    def _atom(self) -> list[list[Test]]:
        if self._skip("("):
            groups = self.expression()
            self.take(")")
            return groups
        if self._tokens[-1] not in ("EXISTS", "STATUS"):
            return [[Test(self._string(), self.take("~", *OPERATORS), self._string())]]
        function = self._tokens.pop()
        self.take("(")
        statement = self._string()
        self.take(")")
        if function == "EXISTS":
            return [[Test(statement, function)]]
        self.take("=")
        return [[Test(statement, function, self._string())]]

    def _skip(self, token: str) -> bool:
        return self._tokens[-1] == token and bool(self._tokens.pop())

    def _string(self) -> str:
        if not self._tokens[-1].startswith("'"):
            raise FilterError("Must wrap every operand in single quotes.")
        return re.sub(r"\\(u.{4}|.)", _unescape, self._tokens.pop()[1:-1])
