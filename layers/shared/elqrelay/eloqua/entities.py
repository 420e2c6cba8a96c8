"""The kinds of record that the Bulk API moves, and what each allows."""

from dataclasses import dataclass

from elqrelay.eloqua.markup import number

ACTIVITY_TYPES = (
    "EmailOpen",
    "EmailClickthrough",
    "EmailSend",
    "Subscribe",
    "Unsubscribe",
    "Bounceback",
    "WebVisit",
    "PageView",
    "FormSubmit",
    "ExternalActivity",
)
_ALL = ("imports", "exports", "syncActions")


@dataclass(frozen=True)
class Entity:
    name: str
    path: str
    root: str
    """How its markup statements begin."""
    allows: tuple[str, ...]
    activity_type: str | None = None

    @property
    def id_field(self) -> str:
        return f"{{{{{self.root}.Id}}}}"


CONTACTS = Entity("contacts", "/contacts", "Contact", _ALL)
ACCOUNTS = Entity("accounts", "/accounts", "Account", _ALL)
CAMPAIGN_RESPONSES = Entity(
    "campaign responses", "/campaignResponses", "CampaignResponse", ("imports", "exports")
)
EMAIL_ADDRESSES = Entity("email addresses", "/emailAddresses", "EmailAddress", ("imports",))
EXTERNAL_ACTIVITIES = Entity(
    "external activities", "/activities", "Activity", ("imports", "exports"), "ExternalActivity"
)
OPPORTUNITIES = Entity("opportunities", "/opportunities", "Opportunity", ("imports",))
OPPORTUNITY_CONTACTS = Entity(
    "opportunity contacts", "/opportunities/contacts", "Opportunity", ("imports",)
)


def custom_object(object_id: int | str) -> Entity:
    n = number(object_id)
    return Entity(f"custom object {n}", f"/customObjects/{n}", f"CustomObject[{n}]", _ALL)


def event(event_id: int | str) -> Entity:
    """An event's registrants."""
    n = number(event_id)
    return Entity(f"event {n}", f"/events/{n}", f"Event[{n}]", ("imports", "exports"))


def activities(activity_type: str) -> Entity:
    name = {known.lower(): known for known in ACTIVITY_TYPES}.get(activity_type.lower())
    if name is None:
        known = ", ".join(ACTIVITY_TYPES)
        raise ValueError(f"{activity_type!r} is not an activity type: use one of {known}")
    if name == EXTERNAL_ACTIVITIES.activity_type:
        return EXTERNAL_ACTIVITIES
    return Entity(f"{name} activities", "/activities", "Activity", ("exports",), name)
