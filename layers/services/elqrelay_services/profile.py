"""What the Responsys steps share: finding a person's profile, and respecting their consent."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import AfterValidator

from elqrelay import Choices, Context, EloquaField, Record, Suppress
from elqrelay.responsys import SYSTEM_COLUMNS, columns

EMAIL = "{{Contact.Field(C_EmailAddress)}}"
CONSENT = {
    "subscribed": "{{Contact.Email.IsSubscribed}}",
    "bounced": "{{Contact.Email.IsBounced}}",
}


def is_unsubscribed(record: Record) -> bool:
    return record.flag("subscribed") is False


def require_consent(record: Record) -> None:
    if is_unsubscribed(record):
        raise Suppress("Unsubscribed in Eloqua")
    if record.flag("bounced"):
        raise Suppress("Bounced in Eloqua")


def values(record: Record, mapping: Mapping[str, str]) -> dict[str, str]:
    return {name: record[statement] for name, statement in mapping.items()}


def _profile_columns(mapping: dict[str, str]) -> dict[str, str]:
    columns.check(mapping)
    for name in mapping:
        if "_PERMISSION_" in name.upper() and name.endswith("_"):
            raise ValueError(f"{name} records a person's consent, which a step may not change")
    return {name.upper(): statement for name, statement in mapping.items()}


def _variable_names(mapping: dict[str, str]) -> dict[str, str]:
    names = [name.upper() for name in mapping]
    for name in names:
        if not name or name in SYSTEM_COLUMNS:
            raise ValueError(f"A variable cannot be named {name!r}")
        if names.count(name) > 1:
            raise ValueError(f"The variable {name!r} is named twice (letter case does not count)")
    return mapping


def list_columns(typed: Mapping[str, Any], context: Context) -> list[str]:
    """The columns of the chosen list, or of every list until one is chosen."""
    lists = context.responsys.lists()
    chosen = [each for each in lists if each.name == typed.get("list")] or lists
    return sorted({name for each in chosen for name in each.fields if "_PERMISSION_" not in name})


Match = Literal["EMAIL_ADDRESS_", "CUSTOMER_ID_", "MOBILE_NUMBER_"]
ListName = Annotated[str, Choices(lambda _, on: [each.name for each in on.responsys.lists()])]
Columns = Annotated[dict[str, EloquaField], AfterValidator(_profile_columns), Choices(list_columns)]
Variables = Annotated[dict[str, EloquaField], AfterValidator(_variable_names)]
Constants = Annotated[dict[str, str], AfterValidator(_variable_names)]
