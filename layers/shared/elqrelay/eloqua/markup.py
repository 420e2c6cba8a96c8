"""Eloqua markup language: the `{{...}}` statements that name fields and destinations."""

import re

__all__ = [
    "BOUNCEBACK",
    "GLOBAL_SUBSCRIBE",
    "account_field",
    "account_list",
    "check",
    "contact_field",
    "contact_filter",
    "contact_list",
    "contact_segment",
    "custom_object_field",
    "destination",
    "email_group",
]

GLOBAL_SUBSCRIBE = "{{GlobalSubscribe}}"
BOUNCEBACK = "{{Bounceback}}"

_ID = r"\[[1-9][0-9]*\]"
_NAME = r"\((?![0-9]+\))[A-Za-z0-9_ ]+\)"
_OWN = rf"Field(?:{_NAME}|{_ID})|Id|CreatedAt|UpdatedAt"
_ACCOUNT = rf"Account\.(?:{_OWN}|User\.Field{_NAME})"
_CONTACT = (
    rf"Contact\.(?:{_OWN}|{_ACCOUNT}|Email\.(?:IsSubscribed|IsBounced|Format)"
    rf"|SMS\.(?:MobilePhone\.|BusPhone\.)?IsOptedIn|SourceCampaign\.(?:Id|Field{_NAME})"
    rf"|LeadScore\.Model{_ID}\.(?:Rating|ProfileScore|EngagementScore))"
)
_RECORD = (
    rf"(?:CustomObject(?:{_ID}|{_NAME})|Event{_ID})\.(?:{_OWN}|ExternalId|{_CONTACT}|{_ACCOUNT})"
)
# Oracle's own samples for these go beyond the published grammar, so only their shape is checked.
_OTHER = (
    r"(?:Activity|CampaignResponse|Opportunity|EmailAddress|PhoneNumber)"
    rf"(?:\.[A-Z][A-Za-z]*(?:{_NAME}|{_ID})?)+"
)
_FIELD = re.compile(rf"\{{\{{(?:{_CONTACT}|{_ACCOUNT}|{_RECORD}|{_OTHER})\}}\}}")

_MISTAKES = (
    (r"\A(?!\{\{.*\}\}\Z)", "put it between {{ and }}, with nothing outside them"),
    (r"\}\}.*\{\{", "use one statement a field"),
    (r"\([0-9]+\)", "put an id in square brackets, as in Field[100001]"),
    (r"\[[^\]]*[^0-9\]][^\]]*\]", "put a name in round brackets, as in Field(C_City)"),
    (r"\A\{\{\s|\s\}\}\Z", "remove the spaces beside the braces"),
)
_INSTANCES = {
    "actions": "ActionInstance",
    "decisions": "DecisionInstance",
    "contents": "ContentInstance",
    "feeders": "FeederInstance",
}


def check(statement: str) -> str:
    """Return a field's statement, or raise a ValueError that says how to fix it."""
    if _FIELD.fullmatch(statement):
        return statement
    shown = statement[:200]
    if re.fullmatch(_FIELD.pattern, shown, re.I | re.A):
        advice = "mind the capitals, as in Contact.Field and Contact.Id"
    else:
        fitting = (fix for mistake, fix in _MISTAKES if re.search(mistake, shown, re.S))
        advice = next(fitting, "name the entity, then the field by its internal name")
    raise ValueError(
        f"{shown!r} is not Eloqua markup for a field: {advice}. "
        "An example is {{Contact.Field(C_EmailAddress)}}"
    )


def contact_field(internal_name: str) -> str:
    return check(f"{{{{Contact.Field({_name(internal_name)})}}}}")


def account_field(internal_name: str) -> str:
    return check(f"{{{{Account.Field({_name(internal_name)})}}}}")


def custom_object_field(object_id: int | str, field_id: int | str) -> str:
    return f"{{{{CustomObject[{number(object_id)}].Field[{number(field_id)}]}}}}"


def contact_list(list_id: int | str) -> str:
    return _asset("ContactList", list_id)


def contact_segment(segment_id: int | str) -> str:
    return _asset("ContactSegment", segment_id)


def contact_filter(filter_id: int | str) -> str:
    return _asset("ContactFilter", filter_id)


def account_list(list_id: int | str) -> str:
    return _asset("AccountList", list_id)


def email_group(group_id: int | str) -> str:
    return _asset("EmailGroup", group_id)


def destination(kind: str, instance_id: str, execution: int | str | None = None) -> str:
    """A service instance, or one execution of it. `kind` may be singular: "action"."""
    name = _INSTANCES[service_kind(kind)]
    instance = f"{name}({guid(instance_id).replace('-', '')})"
    if execution is None:
        return f"{{{{{instance}}}}}"
    if name == "FeederInstance":
        raise ValueError("A feeder has no executions")
    return f"{{{{{instance}.Execution[{number(execution)}]}}}}"


def service_kind(kind: str) -> str:
    """The plural that the Cloud API's paths use."""
    plural = kind.removesuffix("s") + "s"
    if plural not in _INSTANCES:
        raise ValueError(f"{kind!r} is not a kind of service: use {', '.join(_INSTANCES)}")
    return plural


def guid(value: str) -> str:
    """A GUID with its dashes, however it was written."""
    digits = value.replace("-", "").lower()
    if not re.fullmatch(r"[0-9a-f]{32}", digits):
        raise ValueError(f"{value[:50]!r} is not a GUID of 32 hexadecimal digits")
    return "-".join((digits[:8], digits[8:12], digits[12:16], digits[16:20], digits[20:]))


def number(value: int | str) -> str:
    """An id, which is safe in markup and in a path."""
    if not re.fullmatch(r"[1-9][0-9]{0,18}", str(value)):
        raise ValueError(f"{str(value)[:50]!r} is not an Eloqua id, a whole number above zero")
    return str(value)


def _name(internal_name: str) -> str:
    if not re.fullmatch(r"[A-Za-z0-9_]+", internal_name):
        raise ValueError(f"{internal_name[:100]!r} is not an internal name such as C_FirstName")
    return internal_name


def _asset(kind: str, asset_id: int | str) -> str:
    return f"{{{{{kind}[{number(asset_id)}]}}}}"
