"""An email subscription is not consent to be texted, so this step needs consent of its own.

It comes from the Eloqua field in the settings, or else from the person's Responsys profile.
"""

from collections.abc import Iterator
from typing import Self

from pydantic import Field, model_validator

from elqrelay import (
    Call,
    Caution,
    Consent,
    EloquaField,
    Misconfigured,
    Record,
    SendSettings,
    Step,
    app,
)
from elqrelay.responsys import Recipient, SendSms
from elqrelay_services import campaigns, phones, profiles, tables


class Settings(SendSettings):
    campaign: campaigns.Sms = Field(title="Responsys SMS campaign", min_length=1, max_length=150)
    number: EloquaField = Field("{{Contact.Field(C_MobilePhone)}}", title="Mobile number")
    country: phones.Country = ""
    consent: EloquaField | None = Field(
        None,
        title="SMS consent field",
        description="People with a yes here are texted, and added to the list if they are new. "
        "Without it, only people already opted in to SMS in Responsys are texted.",
    )
    fields: profiles.Columns = Field(
        {}, title="Profile fields", description="Saved for people whom this step adds to the list."
    )
    variables: profiles.Variables = Field(
        {}, title="Message variables", description="Used in this message, and not saved."
    )
    constants: profiles.Constants = Field(
        {}, title="Fixed variables", description="The same text for everyone."
    )
    list: profiles.ClassicList = ""
    folder: profiles.ClassicFolder = ""

    @model_validator(mode="after")
    def _agree(self) -> Self:
        if own := self.fields.keys() & {"MOBILE_NUMBER_", "MOBILE_COUNTRY_"}:
            raise Misconfigured(f"{min(own)} comes from the mobile number", setting="fields")
        if "EMAIL_ADDRESS_" in self.fields:
            raise Misconfigured(
                "EMAIL_ADDRESS_ would give some people a second profile with the same address",
                setting="fields",
            )
        if self.fields and not self.consent:
            raise Misconfigured(
                "Without an SMS consent field nobody is added, so these would never be saved",
                setting="fields",
            )
        profiles.require_distinct(self.variables, self.constants)
        return self


def check(step: Step[Settings]) -> Iterator[Caution]:
    settings = step.settings
    profiles.require_writable(settings.fields)
    yield from profiles.markup_in(settings.constants)
    with tables.if_responsys_answers():
        campaign = campaigns.described(step.responsys, settings.campaign)
        if campaign and campaign.type.lower() == "email":
            raise Misconfigured(f"{campaign.name} is an email campaign", setting="campaign")
        yield from campaigns.cautions(step.responsys, settings.campaign, campaign, "sms")
        if campaign and campaign.list and settings.fields:
            table = tables.of_list(step.responsys, campaign.list)
            tables.require_columns(table, settings.fields, setting="fields")
        yield from tables.doubts(step.responsys, campaign, settings.list, settings.fields)


def summary(step: Step[Settings]) -> str:
    settings = step.settings
    sends = f"Texts the Responsys message {settings.campaign} to each contact's {settings.number}"
    if settings.consent:
        return f"{sends}. It adds those who have agreed and are not in its list"
    return f"{sends}, if they are already opted in to SMS in Responsys"


def consent(settings: Settings) -> Consent:
    return Consent("sms", settings.number, settings.consent)


@app.send("responsys-sms", settings=Settings, check=check, summary=summary, consent=consent)
def send_sms(record: Record, step: Step[Settings]) -> Call:
    """Sends each contact a Responsys text message."""
    settings = step.settings
    mobile = phones.mobile_columns(record[settings.number], settings.country)
    profile = tables.with_dates(
        profiles.values(record, settings.fields),
        lambda: tables.of_send(step, settings.campaign, settings.list),
    )
    operation = SendSms(
        settings.campaign, list=settings.list or None, campaign_folder=settings.folder or None
    )
    variables = profiles.values(record, settings.variables) | settings.constants
    return Call(operation, Recipient(mobile | profile, variables))
