"""Settles which field each column of a file fills, and how its values are read."""

from collections.abc import Sequence
from dataclasses import dataclass

from elqrelay import eloqua
from elqrelay.eloqua import Entity, Field, FieldNames, markup
from elqrelay.eloqua.fields import fold
from elqrelay_tools.cli.terminal import CommandError
from elqrelay_tools.tables import Table
from elqrelay_tools.tables.conventions import Convention, Reader
from elqrelay_tools.tables.dates import Dates
from elqrelay_tools.tables.numbers import Numbers

_USUAL_IDENTIFIER = {
    eloqua.CONTACTS: markup.contact_field("C_EmailAddress"),
    eloqua.ACCOUNTS: markup.account_field("M_CompanyName"),
    eloqua.OPPORTUNITIES: eloqua.OPPORTUNITIES.id_field,
    eloqua.OPPORTUNITY_CONTACTS: eloqua.OPPORTUNITIES.id_field,
    eloqua.CAMPAIGN_RESPONSES: eloqua.CAMPAIGN_RESPONSES.id_field,
    eloqua.EMAIL_ADDRESSES: eloqua.EMAIL_ADDRESSES.fixed_fields[0].statement,
    eloqua.PHONE_NUMBERS: eloqua.PHONE_NUMBERS.fixed_fields[0].statement,
}


@dataclass
class Column:
    place: int
    heading: str
    field: Field
    read: Reader | None = None

    @property
    def key(self) -> str:
        """Its name in the import definition, where a heading might not be allowed."""
        return f"c{self.place + 1}"


def places(header: Sequence[str], name: str, flag: str) -> list[int]:
    """The columns that a flag names, by heading or as "#3"."""
    found = [i for i, heading in enumerate(header) if fold(name) in (fold(heading), f"#{i + 1}")]
    if not found:
        raise CommandError(f"{flag} names {name!r}, but the columns are {_listed(header)}.")
    return found


def match_columns(
    header: Sequence[str],
    names: FieldNames,
    mapped: Sequence[tuple[str, str]],
    skipped: Sequence[str],
    *,
    skip_unknown: bool,
) -> list[Column]:
    """Raises one error that lists every column in doubt."""
    chosen = {i: field for name, field in mapped for i in places(header, name, "--map")}
    left_out = {i for name in skipped for i in places(header, name, "--skip")}
    columns: dict[str, Column] = {}
    problems = []
    for place, heading in enumerate(header):
        unknown = place not in chosen and not names.matches(heading)
        if place in left_out or (unknown and skip_unknown):
            continue
        try:
            field = names.find(chosen.get(place, heading))
        except ValueError as error:
            problems.append(f"{error}: pass --map '{heading}=FIELD' or --skip '{heading}'")
            continue
        if other := columns.get(field.statement):
            problems.append(
                f"{other.heading!r} and {heading!r} both fill {field.name!r}: "
                f"pass --skip '#{other.place + 1}' or --skip '#{place + 1}'"
            )
        elif field.statement.endswith(".IsSubscribed}}") and place not in chosen:
            problems.append(
                f"{heading!r} can opt people back in: pass --skip '{heading}', "
                f"or --map '{heading}={field.name}' if that is what you want"
            )
        columns.setdefault(field.statement, Column(place, heading, field))
    _stop_at(problems)
    return list(columns.values())


def identifies(entity: Entity, names: FieldNames, wanted: str | None, heading: str) -> bool:
    """Whether a heading names the field that would match rows to records."""
    statement = names.find(wanted).statement if wanted else _USUAL_IDENTIFIER.get(entity)
    fields = names.matches(heading)
    return any(field.statement == statement if statement else field.unique for field in fields)


def find_identifier(
    entity: Entity, columns: Sequence[Column], names: FieldNames, wanted: str | None
) -> Column | None:
    """The column that matches rows to records. It alone may be a read-only field."""
    unique = [column.field.statement for column in columns if column.field.unique]
    statement = names.find(wanted).statement if wanted else _USUAL_IDENTIFIER.get(entity)
    statement = statement or (unique[0] if len(unique) == 1 else None)
    identifier = next((column for column in columns if column.field.statement == statement), None)
    if statement and not identifier:
        raise CommandError(
            f"No column fills {names.find(statement).name!r}, which matches rows to records. "
            "Pass --map, or choose another field with --match."
        )
    if not identifier and entity != eloqua.EXTERNAL_ACTIVITIES:
        raise CommandError("Pass --match FIELD to say which field matches rows to records.")
    _stop_at(
        [
            f"{column.field.name!r} is read-only: pass --skip '{column.heading}'"
            for column in columns
            if column.field.read_only and column is not identifier
        ]
    )
    return identifier


def settle_values(
    table: Table, columns: Sequence[Column], date_order: str | None, decimal_mark: str | None
) -> list[str]:
    """Gives each date and number column its reader, and returns notes for the user."""
    _stop_at(
        [
            f"In {column.heading!r} {table.broken[column.place]}. "
            f"Mend it, or pass --skip '{column.heading}'"
            for column in columns
            if column.place in table.broken
        ]
    )
    conventions: list[tuple[Column, Convention]] = []
    for column in columns:
        if column.field.data_type == "date":
            conventions.append((column, Dates(date_order)))
        elif column.field.data_type == "number":
            conventions.append((column, Numbers(decimal_mark, delimiter=table.delimiter)))
    for line, cells in table.rows() if conventions else ():
        for column, convention in conventions:
            if cells[column.place]:
                convention.observe(line, cells[column.place])
    problems = []
    for column, convention in conventions:
        try:
            column.read = convention.settle()
        except ValueError as error:
            problems.append(f"In {column.heading!r}, {error}")
    _stop_at(problems)
    return [f"In {column.heading!r}, {each.note}." for column, each in conventions if each.note]


def _stop_at(problems: Sequence[str]) -> None:
    if problems:
        raise CommandError("\n  ".join(["Nothing was uploaded.", *problems]))


def _listed(header: Sequence[str]) -> str:
    return ", ".join(map(repr, header))
