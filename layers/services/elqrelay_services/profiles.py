"""The settings that the Responsys steps share, and how they find a person's profile."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BaseModel, ConfigDict, Field

from elqrelay import Caution, Choices, Context, EloquaField, Misconfigured, Record
from elqrelay.responsys import SYSTEM_COLUMNS, columns

EMAIL = "{{Contact.Field(C_EmailAddress)}}"

Profile = Mapping[str, str | None]


def values(record: Record, mapping: Mapping[str, str]) -> dict[str, str]:
    return {name: record[statement] for name, statement in mapping.items()}


def column_names(mapping: dict[str, str]) -> dict[str, str]:
    columns.check(mapping)
    for name in mapping:
        if _is_permission(name):
            raise ValueError(f"{name} records a person's consent, which a step may not change")
    return {name.upper(): statement for name, statement in mapping.items()}


def _is_permission(column: str) -> bool:
    return "_PERMISSION_" in column.upper() and column.endswith("_")


def _is_deliverability(column: str) -> bool:
    return column.upper().endswith("_DELIVERABILITY_STATUS_")


def require_writable(names: Iterable[str]) -> None:
    """For a `check`, and not the model, so that a step stored with such a column still loads."""
    for name in filter(_is_deliverability, names):
        raise Misconfigured(
            f"{name} records a bounce, which a step may not clear", setting="fields"
        )


def writable(names: Iterable[str]) -> list[str]:
    return sorted({n for n in names if not (_is_permission(n) or _is_deliverability(n))})


def filled(row: Mapping[str, str]) -> dict[str, str]:
    """Without its empty values, which an update would write over what is stored."""
    return {column: value for column, value in row.items() if value.strip()}


def _variable_names(mapping: dict[str, str]) -> dict[str, str]:
    names = [name.upper() for name in mapping]
    for name in names:
        if not name or name in SYSTEM_COLUMNS:
            raise ValueError(f"A variable cannot be named {name!r}")
        if names.count(name) > 1:
            raise ValueError(f"The variable {name!r} is named twice (letter case does not count)")
    return mapping


def require_distinct(variables: Iterable[str], constants: Iterable[str]) -> None:
    if twice := set(map(str.upper, variables)) & set(map(str.upper, constants)):
        raise Misconfigured(f"{min(twice)} is already filled from a field", setting="constants")


def markup_in(constants: Mapping[str, str]) -> Iterator[Caution]:
    for name, text in constants.items():
        if "{{" in text:
            yield Caution(
                f"Everyone gets {name} exactly as it is typed, braces and all. "
                "To fill it from an Eloqua field, move it to the variables",
                setting="constants",
            )


def odd_match(match: str, statement: str | None, *, setting: str) -> Iterator[Caution]:
    """`statement` is the Eloqua field whose value is looked for in the column `match`."""
    field = (statement or "").lower()
    if match != "EMAIL_ADDRESS_" and "emailaddress" in field and "hashed" not in field:
        yield Caution(
            f"People are matched on {match}, but its Eloqua field is an email address. "
            "Unless Responsys has addresses in that column, nobody will match",
            setting=setting,
        )


def without_number(fields: Mapping[str, str], **settings: str | None) -> Iterator[Caution]:
    """For the settings that bear only on a mobile number."""
    for name, value in settings.items():
        if value and "MOBILE_NUMBER_" not in fields:
            yield Caution(
                "This is ignored unless MOBILE_NUMBER_ is among the columns", setting=name
            )


def list_columns(typed: Mapping[str, Any], context: Context) -> list[str]:
    """The columns of the chosen list, or of every list until one is chosen."""
    lists = context.responsys.lists()
    chosen = [each for each in lists if each.name == typed.get("list")] or lists
    return sorted({name for each in chosen for name in each.fields})


Match = Literal["EMAIL_ADDRESS_", "CUSTOMER_ID_", "MOBILE_NUMBER_"]
ListName = Annotated[str, Choices(lambda _, on: [each.name for each in on.responsys.lists()])]
ClassicList = Annotated[
    ListName,
    Field(title="Profile list", description="Needed only for a classic campaign."),
]
ClassicFolder = Annotated[
    str,
    Field(
        title="Campaign's folder",
        description="Needed only for a classic campaign, if the app sends with SOAP.",
        max_length=150,
    ),
]
Columns = Annotated[
    dict[str, EloquaField],
    AfterValidator(column_names),
    Choices(lambda typed, on: writable(list_columns(typed, on))),
]
Variables = Annotated[dict[str, EloquaField], AfterValidator(_variable_names)]
Constants = Annotated[dict[str, str], AfterValidator(_variable_names)]


class Lookup(BaseModel):
    """A base for steps that act on people who are already in a list."""

    model_config = ConfigDict(extra="forbid", str_strip_whitespace=True)

    list: ListName = Field(title="Profile list", min_length=1, max_length=150)
    match: Literal["EMAIL_ADDRESS_", "CUSTOMER_ID_"] = Field(
        "EMAIL_ADDRESS_", title="Match people on"
    )
    key: EloquaField = Field(
        EMAIL, title="Eloqua field to match", description="Holds the address or customer id."
    )

    def cautions(self) -> Iterator[Caution]:
        return odd_match(self.match, self.key, setting="key")


def find(
    records: Iterable[Record], lookup: Lookup, wanted: Iterable[str], context: Context
) -> list[list[Profile]]:
    """Each record's profiles. An address is not unique in a list, so there can be several."""
    keys = [record[lookup.key].strip() for record in records]
    if not any(keys):
        return [[] for _ in keys]
    found = context.responsys.members(lookup.list, keys, by=lookup.match, fields=wanted)
    return [list(found[key]) for key in keys]
