from collections.abc import Iterator
from contextlib import suppress
from typing import Literal

from pydantic import BaseModel, ConfigDict, Field

from elqrelay import Caution, EloquaField, Engagement, Misconfigured, Record, Step, app
from elqrelay.errors import Refused
from elqrelay_services import campaigns, profiles, tables


class Settings(BaseModel):
    model_config = ConfigDict(extra="forbid", str_strip_whitespace=True)

    campaign: campaigns.Email = Field(title="Responsys campaign", min_length=1, max_length=150)
    event: Literal["sent", "opened", "clicked", "bounced", "opted-out"] = Field(
        title="Event", description="A contact takes the yes path as soon as this is known."
    )
    wait_hours: float = Field(
        48,
        ge=0,
        allow_inf_nan=False,
        title="Wait in hours",
        description="The rest take the no path after this long, "
        "once Responsys's event files for that time have arrived.",
    )
    address: EloquaField = Field(profiles.EMAIL, title="Email address")


def check(step: Step[Settings]) -> Iterator[Caution]:
    name = step.settings.campaign
    with tables.if_responsys_answers(), suppress(Refused):  # as an account without SMS does
        if any(e.name.casefold() == name.casefold() for e in step.responsys.campaigns("sms")):
            raise Misconfigured("The app reads only email campaigns' events", setting="campaign")
    with tables.if_responsys_answers():
        if not campaigns.described(step.responsys, name):
            yield from campaigns.misspelt(step.responsys, name, "email")


def summary(step: Step[Settings]) -> str:
    settings = step.settings
    did = {"sent": "been sent", "bounced": "had a hard bounce of", "opted-out": "opted out after"}
    wait = "an hour" if settings.wait_hours == 1 else f"{settings.wait_hours:g} hours"
    return (
        f"Yes for contacts who have {did.get(settings.event, settings.event)} the email "
        f"{settings.campaign}. No for those who still have not after {wait}"
    )


def question(settings: Settings) -> Engagement:
    return Engagement(settings.campaign, settings.event, settings.wait_hours, settings.address)


@app.decision(
    "responsys-engagement", settings=Settings, check=check, summary=summary, waits_for=question
)
def has_engaged(record: Record, step: Step[Settings]) -> bool:
    """Asks whether a Responsys email was sent, opened, clicked, bounced or opted out of."""
    return record.engaged
