"""The kinds of record that the Bulk API moves, and what each allows."""

from dataclasses import dataclass, field

from elqrelay.eloqua.fields import Field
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
    fixed_fields: tuple[Field, ...] = field(default=(), repr=False)
    """Its fields, where Eloqua has no endpoint that lists them."""

    @property
    def id_field(self) -> str:
        return f"{{{{{self.root}.Id}}}}"


CONTACTS = Entity("contacts", "/contacts", "Contact", _ALL)
ACCOUNTS = Entity("accounts", "/accounts", "Account", _ALL)
CAMPAIGN_RESPONSES = Entity(
    "campaign responses", "/campaignResponses", "CampaignResponse", ("imports", "exports")
)
OPPORTUNITIES = Entity("opportunities", "/opportunities", "Opportunity", ("imports",))


def _import_only(name: str, path: str, root: str, fields: dict[str, str]) -> Entity:
    fixed = tuple(
        Field(
            name=label,
            internal_name=label.replace(" ", ""),
            statement=f"{{{{{root}.{attribute}}}}}",
            data_type="date" if attribute == "CreatedAt" else "string",
        )
        for label, attribute in fields.items()
    )
    return Entity(name, path, root, ("imports",), fixed_fields=fixed)


EMAIL_ADDRESSES = _import_only(
    "email addresses", "/emailAddresses", "EmailAddress", {"Email Address": "Field(EmailAddress)"}
)
PHONE_NUMBERS = _import_only(
    "phone numbers",
    "/phoneNumbers",
    "PhoneNumber",
    {"Phone Number": "Field(PhoneNumber)", "Preference": "Field(Preference)"},
)
OPPORTUNITY_CONTACTS = _import_only(
    "opportunity contacts",
    "/opportunities/contacts",
    "Opportunity",
    {
        "Opportunity Id": "Id",
        "Email Address": "Contact.Field(C_EmailAddress)",
        "Company Name": "Account.Field(M_CompanyName)",
    },
)
# These are read back with `activities("ExternalActivity")`, whose fields differ.
EXTERNAL_ACTIVITIES = _import_only(
    "external activities",
    "/activities",
    "Activity",
    {
        "Email Address": "Contact.Field(C_EmailAddress)",
        "Campaign Id": "Campaign.Id",
        "Asset Name": "Asset.Name",
        "Asset Type": "Asset.Type",
        "Activity Type": "Type",
        "Activity Date": "CreatedAt",
    },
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
    return Entity(f"{name} activities", "/activities", "Activity", ("exports",), name)
