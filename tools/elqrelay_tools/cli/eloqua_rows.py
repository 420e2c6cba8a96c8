"""Turns a table's rows into records for Eloqua, or says why a row is not fit to be one."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from elqrelay.eloqua.fields import fold
from elqrelay_tools.cli.eloqua_columns import Column
from elqrelay_tools.cli.terminal import CommandError
from elqrelay_tools.tables import Table
from elqrelay_tools.tables.cells import Absent
from elqrelay_tools.tables.numbers import is_rounded

MAX_GROUPS = 100

_TOTALS = ("total", "totals", "grand total", "sum")
_EXCEL_ERROR = re.compile(r"#(N/A|(REF|VALUE|DIV/0|NUM|NULL|SPILL|CALC)!|NAME\?|#{4,})")
# Nearly every row has none of these, and one search of a row is quicker than one of each cell.
_EXPONENT = re.compile(rb"e(?<=\de)[+\d]")


class Records:
    def __init__(self, table: Table, columns: Sequence[Column], identifier: Column | None) -> None:
        self._table = table
        self._columns = columns
        self._identifier = identifier
        self._keys = [column.key for column in columns]
        self._places = [column.place for column in columns]
        self._typed = [(column, column.read) for column in columns if column.read]

    def make(self, position: int, cells: list[str]) -> dict[str, str]:
        """Raises ValueError, with the reason, for a row that must be rejected."""
        if position == self._table.count - 1:
            self._check_last(cells)
        if self._identifier and not cells[self._identifier.place]:
            raise ValueError(f"{self._identifier.heading} is blank")
        values = cells if len(cells) == len(self._places) else [cells[i] for i in self._places]
        text = ",".join(values).encode().lower()
        if self._table.rounded or b"#" in text or _EXPONENT.search(text):
            self._check_damage(cells)
        record = dict(zip(self._keys, values, strict=True))
        for column, read in self._typed:
            if cell := cells[column.place]:
                if (value := read(cell)) is None:
                    raise ValueError(f"{column.heading} is not a {column.field.data_type}: {cell}")
                record[column.key] = value
        return record

    def _check_last(self, cells: list[str]) -> None:
        if fold(cells[0]).rstrip(":") in _TOTALS:
            raise ValueError("The last row looks like a total. If it is a record, move it up.")
        if self._table.cut_short:
            raise ValueError("The file seems cut short in this row. If it is whole, end the line.")

    def _check_damage(self, cells: list[str]) -> None:
        for column in self._columns:
            cell = cells[column.place]
            amount = column.field.data_type == "number" and column is not self._identifier
            if is_rounded(cell, amount=amount):
                raise ValueError(
                    f"{column.heading} has been rounded by a spreadsheet: {cell}. "
                    "Export it again, with the column as text."
                )
            if _EXCEL_ERROR.fullmatch(cell):
                raise ValueError(f"{column.heading} holds a spreadsheet's error: {cell}")


@dataclass
class Group:
    """Rows that can share an import definition.

    Eloqua takes a missing value for a blank one. So a column that some rows lack gets the rule
    `ifNewIsNotNull`, and a row in which that would lose a change goes into another group.
    """

    lacking: set[str] = field(default_factory=set)
    ruled: set[str] = field(default_factory=set)
    """The columns that need the user's own rule."""

    def admits(self, row: "Group") -> bool:
        return self.lacking.isdisjoint(row.ruled) and self.ruled.isdisjoint(row.lacking)


@dataclass
class Groups:
    columns: Sequence[Column]
    rule: str
    all: list[Group]

    def rows(self, table: Table, group: Group) -> Iterator[tuple[int, list[str]]]:
        """The position and cells of each row in a group."""
        for position, (_, cells) in enumerate(table.rows()):
            if len(self.all) == 1 or self.first_for(self.needs(cells)) is group:
                yield position, cells

    def needs(self, cells: list[str]) -> Group:
        row = Group()
        for column in self.columns:
            cell = cells[column.place]
            if isinstance(cell, Absent):
                row.lacking.add(column.key)
            elif not cell or self.rule == "useFieldRule":
                row.ruled.add(column.key)
        return row

    def first_for(self, row: Group) -> Group | None:
        return next((group for group in self.all if group.admits(row)), None)


def plan_groups(
    table: Table, columns: Sequence[Column], identifier: Column | None, rule: str
) -> Groups:
    """Nearly always one. Under the other rules, or with no record to update, a blank is no harm."""
    groups = Groups([column for column in columns if column is not identifier], rule, [Group()])
    if not (table.ragged and identifier and rule in ("always", "useFieldRule")):
        return groups
    for position, (line, cells) in enumerate(table.rows(), 1):
        if position == table.count and table.cut_short:
            break
        row = groups.needs(cells)
        if group := groups.first_for(row):
            group.lacking |= row.lacking
            group.ruled |= row.ruled
        elif len(groups.all) < MAX_GROUPS:
            groups.all.append(row)
        else:
            raise CommandError(
                f"Nothing was uploaded. By line {line}, rows mix missing and blank values in more "
                f"than {MAX_GROUPS} ways. Give every row every column, or pass "
                "--update-rule ifNewIsNotNull so that a blank leaves its field alone too."
            )
    return groups
