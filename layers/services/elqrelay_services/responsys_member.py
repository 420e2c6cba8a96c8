from collections.abc import Iterator
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from elqrelay import Caution, Choices, Misconfigured, OnlyWhen, Record, Step, app
from elqrelay.responsys import columns
from elqrelay_services import profiles, tables

_PERMISSIONS = {
    "opted-in": "EMAIL_PERMISSION_STATUS_",
    "opted-in-to-sms": "MOBILE_PERMISSION_STATUS_",
}
_OF_A_FIELD = OnlyWhen("test", "field-equals")


def _column(name: str) -> str:
    columns.check([name] if name else [])
    return name.upper()


class Settings(profiles.Lookup):
    test: Literal["exists", "opted-in", "opted-in-to-sms", "field-equals"] = Field(
        title="Question", description="People who are not in the list always take the no path."
    )
    field: Annotated[str, AfterValidator(_column), Choices(profiles.list_columns), _OF_A_FIELD] = (
        Field("", title="Profile field")
    )
    value: Annotated[str, _OF_A_FIELD] = Field(
        "",
        title="Value",
        description="Letter case does not count. Leave it empty to ask if the field is empty.",
        max_length=500,
    )

    @model_validator(mode="after")
    def _agree(self) -> Self:
        if self.test == "field-equals" and not self.field:
            raise Misconfigured("Name the field to compare", setting="field")
        if self.test != "field-equals" and self.field:
            raise Misconfigured("This question does not use a field", setting="field")
        return self

    @property
    def column(self) -> str:
        return _PERMISSIONS.get(self.test) or self.field or self.match


def check(step: Step[Settings]) -> Iterator[Caution]:
    yield from step.settings.cautions()
    with tables.if_responsys_answers():
        table = tables.of_list(step.responsys, step.settings.list)
        tables.require_columns(table, [step.settings.column], setting="field")


def summary(step: Step[Settings]) -> str:
    settings = step.settings
    value = f"is “{settings.value}”" if settings.value else "is empty"
    also = {
        "exists": "",
        "opted-in": " and opted in to email",
        "opted-in-to-sms": " and opted in to SMS",
        "field-equals": f" and whose {settings.field} {value}",
    }
    who = f"are in the list {settings.list}{also[settings.test]}"
    return f"Yes for contacts who {who}. No for the rest"


@app.decision("responsys-member", settings=Settings, check=check, summary=summary, batch=True)
def is_member(records: list[Record], step: Step[Settings]) -> list[bool]:
    """Asks whether each contact is in a Responsys list, is opted in, or has a value there."""
    settings = step.settings
    found = profiles.find(records, settings, [settings.column], step)
    return [_passes(each, settings) for each in found]


def _passes(found: list[profiles.Profile], settings: Settings) -> bool:
    values = {(profile[settings.column] or "").strip().casefold() for profile in found}
    if settings.test in _PERMISSIONS:
        return values == {"i"}  # an opt-out on any of a person's profiles counts
    return settings.value.casefold() in values if settings.field else bool(found)
