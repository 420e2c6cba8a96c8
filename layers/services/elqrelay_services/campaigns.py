"""The setting that names a Responsys campaign: its list, its hint, and what can be wrong."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Annotated, Any, Literal

from elqrelay import Caution, Choices, Context, Hint
from elqrelay.errors import NotAuthorised, NotFound, Refused
from elqrelay.responsys import Campaign, Responsys
from elqrelay_services import tables

_NOT_SENDING = ("CLOSED", "DRAFT")


def _about(typed: Mapping[str, Any], context: Context) -> str:
    name = str(typed.get("campaign") or "").strip()
    if not (campaign := name and described(context.responsys, name)):
        return ""
    subject = campaign.subject and f"Subject: {campaign.subject}"
    state = "" if campaign.status == "NONE" else campaign.status.capitalize()
    place = campaign.list and f"List {campaign.list}"
    return " · ".join(filter(None, (subject, state, campaign.purpose.capitalize(), place)))


def _names(channel: Literal["email", "sms"]) -> Choices:
    return Choices(lambda _, on: [each.name for each in on.responsys.campaigns(channel)])


Email = Annotated[str, _names("email"), Hint(_about)]
Sms = Annotated[str, _names("sms"), Hint(_about)]


def described(responsys: Responsys, name: str) -> Campaign | None:
    """None if there is no such campaign, or it is a classic one."""
    with suppress(NotFound):
        return responsys.campaign(name)
    return None


def misspelt(
    responsys: Responsys, name: str, channel: Literal["email", "sms"]
) -> Iterator[Caution]:
    """Only a caution, since a classic campaign can be sent though it is not listed."""
    listed = []
    with suppress(Refused, NotAuthorised):  # as some accounts answer a listing
        listed = [each.name for each in responsys.campaigns(channel)]
    if name not in listed:
        text = f"Responsys lists no campaign {name}{tables.did_you_mean(name, listed) or '.'}"
        yield Caution(f"{text} Keep it only if it is a classic campaign", setting="campaign")


def cautions(
    responsys: Responsys, name: str, found: Campaign | None, channel: Literal["email", "sms"]
) -> Iterator[Caution]:
    """For a step that is to send the campaign."""
    if not found or found.name != name:
        yield from misspelt(responsys, name, channel)
    elif found.status.upper() in _NOT_SENDING:
        text = f"{name} is not active in Responsys, so contacts will fail until it is"
        yield Caution(text, setting="campaign")
