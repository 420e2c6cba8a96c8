from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from elqrelay import Call, Choices, EloquaField, Record, Reject, SendSettings, Step, app
from elqrelay.responsys import Recipient, SendEmail
from elqrelay_services import profile

Campaign = Annotated[str, Choices(lambda _, on: [each.name for each in on.responsys.campaigns()])]


class Settings(SendSettings):
    campaign: Campaign = Field(title="Responsys campaign", min_length=1, max_length=150)
    fields: profile.Columns = Field(
        {}, title="Profile fields", description="Saved in the campaign's profile list."
    )
    variables: profile.Variables = Field(
        {}, title="Message variables", description="Used in this message, and not saved."
    )
    constants: profile.Constants = Field(
        {}, title="Fixed variables", description="The same text for everyone."
    )
    address: EloquaField = Field(profile.EMAIL, title="Email address")
    mode: Literal["merge-and-send", "send-only"] = Field(
        "merge-and-send",
        title="Mode",
        description="Merging adds people who are not yet in the list. Send-only rejects them.",
    )
    match: profile.Match = Field("EMAIL_ADDRESS_", title="Match people on")
    update: bool = Field(
        False,
        title="Update existing profiles",
        description="Also writes the profile fields of people who are already in the list.",
    )
    list: profile.ListName = Field(
        "", title="Profile list", description="Only for a campaign that Responsys does not list."
    )

    @model_validator(mode="after")
    def _agree(self) -> Self:
        if "EMAIL_ADDRESS_" in self.fields:
            self.address = self.fields.pop("EMAIL_ADDRESS_")
        if self.match not in ("EMAIL_ADDRESS_", *self.fields):
            raise ValueError(f"To match on {self.match}, add it to the profile fields")
        if twice := set(map(str.upper, self.variables)) & set(map(str.upper, self.constants)):
            raise ValueError(f"{min(twice)} is both a message variable and a fixed one")
        return self


@app.send("responsys-email", settings=Settings, fields=profile.CONSENT)
def send_email(record: Record, step: Step[Settings]) -> Call:
    """Sends each contact a Responsys email."""
    settings = step.settings
    if not settings.transactional:
        profile.require_consent(record)
    if not (address := record[settings.address].strip()):
        raise Reject("There is no email address")
    operation = SendEmail(
        settings.campaign,
        merge=settings.mode == "merge-and-send",
        match=settings.match,
        update=settings.update,
        list=settings.list or None,
        # A receipt must not put someone who has unsubscribed on the list as opted in.
        opt_in=not profile.is_unsubscribed(record),
    )
    fields = {"EMAIL_ADDRESS_": address, **profile.values(record, settings.fields)}
    variables = profile.values(record, settings.variables) | settings.constants
    return Call(operation, Recipient(fields, variables))
