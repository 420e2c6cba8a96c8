from collections.abc import Iterator
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from elqrelay import (
    Call,
    Caution,
    EloquaField,
    Misconfigured,
    OnlyWhen,
    Record,
    Reject,
    SendSettings,
    Step,
    app,
)
from elqrelay.responsys import Recipient, SendEmail
from elqrelay_services import campaigns, phones, profiles, tables


class Settings(SendSettings):
    campaign: campaigns.Email = Field(title="Responsys campaign", min_length=1, max_length=150)
    fields: profiles.Columns = Field(
        {},
        title="Profile fields",
        description="Saved for people whom this step adds to the list. "
        "For those already in it, turn on “Update existing profiles”.",
    )
    variables: profiles.Variables = Field(
        {}, title="Message variables", description="Used in this message, and not saved."
    )
    constants: profiles.Constants = Field(
        {}, title="Fixed variables", description="The same text for everyone."
    )
    address: EloquaField = Field(profiles.EMAIL, title="Email address")
    mode: Literal["merge-and-send", "send-only"] = Field(
        "merge-and-send",
        title="Mode",
        description="“Merge and send” adds people who are not yet in the list. "
        "“Send only” rejects them.",
    )
    match: profiles.Match = Field("EMAIL_ADDRESS_", title="Match people on")
    update: Annotated[bool, OnlyWhen("mode", "merge-and-send")] = Field(
        False,
        title="Update existing profiles",
        description="Also writes the profile fields of people who are already in the list. "
        "An empty field leaves its column as it is.",
    )
    list: profiles.ClassicList = ""
    folder: profiles.ClassicFolder = ""
    country: phones.Country = ""

    @model_validator(mode="after")
    def _agree(self) -> Self:
        if "EMAIL_ADDRESS_" in self.fields:
            self.address = self.fields.pop("EMAIL_ADDRESS_")
        if self.match not in ("EMAIL_ADDRESS_", *self.fields):
            raise Misconfigured(f"Add {self.match} to the profile fields", setting="match")
        profiles.require_distinct(self.variables, self.constants)
        return self


def check(step: Step[Settings]) -> Iterator[Caution]:
    settings = step.settings
    profiles.require_writable(settings.fields)
    yield from profiles.markup_in(settings.constants)
    yield from profiles.odd_match(
        settings.match, settings.fields.get(settings.match), setting="fields"
    )
    yield from profiles.without_number(settings.fields, country=settings.country)
    if settings.mode == "send-only" and settings.fields.keys() - {settings.match}:
        yield Caution("These are not saved, because the mode is send-only", setting="fields")
    with tables.if_responsys_answers():
        campaign = campaigns.described(step.responsys, settings.campaign)
        yield from campaigns.cautions(step.responsys, settings.campaign, campaign, "email")
        if campaign and campaign.type.lower() == "sms":
            yield Caution(f"{campaign.name} is an SMS campaign", setting="campaign")
        yield from tables.doubts(step.responsys, campaign, settings.list, settings.fields)


def summary(step: Step[Settings]) -> str:
    settings = step.settings
    sends = f"Sends the Responsys email {settings.campaign} to each contact"
    if settings.address != profiles.EMAIL:
        sends = (
            f"Sends the Responsys email {settings.campaign} to the address in {settings.address}"
        )
    if settings.mode == "send-only":
        return f"{sends}, if they are already in its list"
    updates = ", and updates the profiles of those who are" if settings.update else ""
    return f"{sends}. It adds those who are not in its list{updates}"


@app.send("responsys-email", settings=Settings, check=check, summary=summary, consent=True)
def send_email(record: Record, step: Step[Settings]) -> Call:
    """Sends each contact a Responsys email."""
    settings = step.settings
    if not (address := record[settings.address].strip()):
        raise Reject("There is no email address")
    profile = tables.with_dates(
        profiles.values(record, settings.fields),
        lambda: tables.of_send(step, settings.campaign, settings.list),
    )
    if "MOBILE_NUMBER_" in profile:
        is_typed = profile["MOBILE_NUMBER_"].strip()
        country = profile.get("MOBILE_COUNTRY_") or settings.country
        profile["MOBILE_COUNTRY_"] = country if is_typed else ""
    operation = SendEmail(
        settings.campaign,
        merge=settings.mode == "merge-and-send",
        match=settings.match,
        update=settings.update,
        list=settings.list or None,
        campaign_folder=settings.folder or None,
    )
    fields = {
        "EMAIL_ADDRESS_": address,
        **(profiles.filled(profile) if settings.update else profile),
    }
    variables = profiles.values(record, settings.variables) | settings.constants
    return Call(operation, Recipient(fields, variables))
