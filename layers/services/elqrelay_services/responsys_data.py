from collections.abc import Callable, Iterator, Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, model_validator

from elqrelay import (
    Call,
    Caution,
    Choices,
    Consent,
    Context,
    EloquaField,
    Labels,
    Misconfigured,
    OnlyWhen,
    Record,
    Step,
    Suppress,
    app,
)
from elqrelay.responsys import (
    DeleteMembers,
    MergeExtension,
    MergeMembers,
    MergeTable,
    Operation,
    Recipient,
    Table,
)
from elqrelay_services import phones, profiles, tables


def _extensions(typed: Mapping[str, Any], context: Context) -> list[str]:
    chosen = typed.get("list")
    return [each.name for each in context.responsys.extensions(chosen)] if chosen else []


def _columns(typed: Mapping[str, Any], context: Context) -> list[str]:
    if typed.get("target") == "table":
        place = typed.get("folder"), typed.get("table")
        return sorted(context.responsys.table(*map(str, place)).fields) if all(place) else []
    if typed.get("target") == "extension" and typed.get("list"):
        found = context.responsys.extensions(typed["list"])
        chosen = [each for each in found if each.name == typed.get("extension")] or found
        names = {name for each in chosen for name in each.fields} - {"RIID_"}
        return sorted(names | {typed.get("match") or "EMAIL_ADDRESS_"})
    return profiles.writable(profiles.list_columns(typed, context))


Columns = Annotated[
    dict[str, EloquaField], AfterValidator(profiles.column_names), Choices(_columns)
]
_NAMES = {
    "list": ("list",),
    "extension": ("list", "extension"),
    "table": ("folder", "table"),
    "delete": ("list",),
}
_KEPT_BY_RESPONSYS = {"RIID_", "CREATED_DATE_", "MODIFIED_DATE_"}
_TARGETS = {
    "list": "Write to a profile list",
    "extension": "Write to a profile extension",
    "table": "Write to a supplemental table",
    "delete": "Delete whole profiles from a list",
}
_ON_PEOPLE = OnlyWhen("target", "list", "extension", "delete")
_ON_A_TABLE = OnlyWhen("target", "table")
_WRITES = OnlyWhen("target", "list", "extension", "table")


class Settings(BaseModel):
    model_config = ConfigDict(extra="forbid", str_strip_whitespace=True)

    target: Annotated[Literal["list", "extension", "table", "delete"], Labels(_TARGETS)] = Field(
        "list", title="What to do"
    )
    list: Annotated[profiles.ListName, _ON_PEOPLE] = Field("", title="Profile list", max_length=150)
    extension: Annotated[str, Choices(_extensions), OnlyWhen("target", "extension")] = Field(
        "", title="Profile extension", max_length=150
    )
    folder: Annotated[str, _ON_A_TABLE] = Field("", title="Table's folder", max_length=150)
    table: Annotated[str, _ON_A_TABLE] = Field("", title="Supplemental table", max_length=150)
    fields: Columns = Field(
        {},
        title="Columns",
        description="Include the column that people are matched on, unless it is their address.",
    )
    match: Annotated[profiles.Match, _ON_PEOPLE] = Field("EMAIL_ADDRESS_", title="Match people on")
    insert: Annotated[bool, _WRITES] = Field(True, title="Add new rows")
    update: Annotated[bool, _WRITES] = Field(
        True, title="Update existing rows", description="This never undoes an opt-out."
    )
    country: phones.Country = ""
    sms_consent: Annotated[EloquaField | None, OnlyWhen("target", "list")] = Field(
        None,
        title="SMS consent field",
        description="A number that is new to the list is opted in only with a yes here.",
    )
    keep_values: Annotated[bool, _WRITES, OnlyWhen("update", True)] = Field(
        False,
        title="Keep stored values",
        description="An empty Eloqua field leaves its column as it is, and does not clear it.",
    )

    @model_validator(mode="after")
    def _agree(self) -> Self:
        for name in _NAMES[self.target]:
            if not getattr(self, name):
                raise Misconfigured(f"Name the {name}", setting=name)
        if self.target != "delete" and not (self.insert or self.update):
            raise Misconfigured("The step would neither add nor update", setting="update")
        if self.target != "table" and self.match == "EMAIL_ADDRESS_":
            self.fields = {self.match: profiles.EMAIL} | self.fields
        if flaw := self._flaw_in_fields():
            raise Misconfigured(flaw, setting="fields")
        return self

    def _flaw_in_fields(self) -> str:
        if self.target == "table":
            return "" if self.fields else "Add the table's primary key, and the other columns"
        others = self.fields.keys() - {self.match}
        if self.match not in self.fields:
            return f"Add {self.match}, which people are matched on"
        if self.target == "delete" and others:
            return f"Deleting needs only {self.match}, so remove {min(others)}"
        if self.target == "extension" and not others:
            return f"Add a column of the extension besides {self.match}"
        if self.target == "extension" and (system := [n for n in others if n.endswith("_")]):
            return f"{min(system)} is a column of the list, not of an extension"
        if kept := others & _KEPT_BY_RESPONSYS:
            return f"Responsys sets {min(kept)} itself"
        return ""


def _describer(settings: Settings) -> tuple[Callable[..., Table], list[str]]:
    others = {"extension": tables.of_extension, "table": tables.of_supplemental}
    names = [getattr(settings, name) for name in _NAMES[settings.target]]
    return others.get(settings.target, tables.of_list), names


def check(step: Step[Settings]) -> Iterator[Caution]:
    settings = step.settings
    if settings.target == "delete" and settings.extension:
        raise Misconfigured(
            f"This step cannot remove people from {settings.extension} alone. It would delete "
            f"their whole profiles from {settings.list}, with their opt-outs. "
            "If that is what you mean, empty this box",
            setting="extension",
        )
    yield from profiles.odd_match(
        settings.match, settings.fields.get(settings.match), setting="fields"
    )
    agreed = settings.sms_consent if settings.target == "list" else None
    yield from profiles.without_number(
        settings.fields, country=settings.country, sms_consent=agreed
    )
    if settings.target == "list":
        profiles.require_writable(settings.fields)
    describe, names = _describer(settings)
    with tables.if_responsys_answers():
        table = describe(step.responsys, *names)
        tables.require_columns(table, settings.fields, setting="fields")
        if settings.target != "table":
            return
        if not table.keys:
            raise Misconfigured(f"{table.name} has no primary key to match on", setting="table")
        if missing := [key for key in table.keys if key not in settings.fields]:
            raise Misconfigured(f"Add {missing[0]}, the table's primary key", setting="fields")
        if absent := settings.fields.keys() - table.fields.keys():
            raise Misconfigured(f"{table.name} has no column {min(absent)}", setting="fields")


def summary(step: Step[Settings]) -> str | Caution:
    settings = step.settings
    if settings.target == "delete":
        return Caution(
            f"Deletes each contact's whole profile from {settings.list}, for good: every field, "
            "its rows in all extensions, and its opt-outs. "
            "Anyone who is added again can then be mailed"
        )
    place = {
        "list": f"the list {settings.list}",
        "extension": f"the extension {settings.extension} of {settings.list}",
        "table": f"the table {settings.table}",
    }
    how = {
        (True, True): "It adds new rows and updates existing ones",
        (True, False): "It adds new rows, and leaves existing ones alone",
        (False, True): "It updates existing rows, and adds none",
    }
    return (
        f"Writes each contact to {place[settings.target]}. {how[settings.insert, settings.update]}"
    )


def consent(settings: Settings) -> Consent:
    return Consent(None, settings.fields.get("MOBILE_NUMBER_"), settings.sms_consent)


@app.send("responsys-data", settings=Settings, check=check, summary=summary, consent=consent)
def write_data(record: Record, step: Step[Settings]) -> Call:
    """Writes to a Responsys list, profile extension or table, or deletes from a list."""
    settings = step.settings
    describe, names = _describer(settings)

    def table() -> Table:
        return tables.remembered(step, describe, *names)

    row = tables.with_dates(profiles.values(record, settings.fields), table)
    if "EMAIL_ADDRESS_" in row:
        row["EMAIL_ADDRESS_"] = row["EMAIL_ADDRESS_"].strip()
    if "MOBILE_NUMBER_" in row:
        row |= _mobile(row, settings)
    if settings.keep_values and settings.update:
        row = profiles.filled(row)
        if settings.target == "extension" and row.keys() == {settings.match}:
            raise Suppress("There is no value to write")
    return Call(_operation(settings, table), Recipient(row))


def _mobile(row: Mapping[str, str], settings: Settings) -> dict[str, str]:
    mobile = {"MOBILE_NUMBER_": "", "MOBILE_COUNTRY_": ""}
    if row["MOBILE_NUMBER_"].strip():
        mobile = phones.mobile_columns(row["MOBILE_NUMBER_"], settings.country)
    return mobile if settings.target == "list" else {"MOBILE_NUMBER_": mobile["MOBILE_NUMBER_"]}


def _operation(settings: Settings, table: Callable[[], Table]) -> Operation:
    insert, update = settings.insert, settings.update
    match settings.target:
        case "list":
            return MergeMembers(settings.list, settings.match, update, insert)
        case "extension":
            return MergeExtension(settings.list, settings.extension, settings.match, update, insert)
        case "table":
            return MergeTable(settings.folder, settings.table, table().keys, update, insert)
        case "delete":
            return DeleteMembers(settings.list, settings.match)
