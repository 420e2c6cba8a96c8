"""The REST functions that we call. Responsys limits each one's calls a minute separately."""

import re
from collections.abc import Iterator
from typing import Any

_REST, _ASYNC = "/rest/api/v1.3", "/rest/asyncApi/v1.3"

# A SOAP call goes by its operation's name, so the two APIs share most of these.
ROUTES = {
    "login": ("POST", f"{_REST}/auth/token"),
    "getLimits": ("GET", "/rest/api/ratelimit"),
    "mergeTriggerEmail": ("POST", f"{_REST}/campaigns/{{}}/email"),
    "mergeTriggerSMS": ("POST", f"{_REST}/campaigns/{{}}/sms"),
    "triggerCampaignMessage": ("POST", f"{_REST}/campaigns/{{}}/email"),
    "triggerSMS": ("POST", f"{_REST}/campaigns/{{}}/sms/trigger"),
    "triggerCustomEvent": ("POST", f"{_REST}/events/{{}}"),
    "mergeListMembers": ("POST", f"{_REST}/lists/{{}}/members"),
    "retrieveListMembers": ("POST", f"{_REST}/lists/{{}}/members?action=get"),
    "deleteListMembers": ("POST", f"{_REST}/lists/{{}}/members?action=delete"),
    "mergeIntoProfileExtension": ("POST", f"{_REST}/lists/{{}}/listExtensions/{{}}/members"),
    "mergeTableRecords": ("POST", f"{_REST}/folders/{{}}/suppData/{{}}/members"),
    "getCampaigns": ("GET", f"{_REST}/campaigns"),
    "getCampaign": ("GET", f"{_REST}/campaigns/{{}}"),
    "getLists": ("GET", f"{_REST}/lists"),
    "getProfileExtensions": ("GET", f"{_REST}/lists/{{}}/listExtensions"),
    "getEvents": ("GET", f"{_REST}/events"),
    "getTable": ("GET", f"{_REST}/folder/{{}}/suppData/{{}}"),
    "asyncDeleteMultipleContentLibraryFolders": ("POST", f"{_ASYNC}/clFolders?action=delete"),
    "asyncResponse": ("GET", f"{_ASYNC}/requests/{{}}"),
    "asyncPerformanceAnalytics": ("POST", f"{_ASYNC}/performanceAnalytics/campaigns/{{}}"),
    "asyncPerformanceResponse": ("GET", f"{_ASYNC}/performanceAnalytics/requests/{{}}"),
}
ASYNC_FORMS = {
    "mergeTriggerEmail": "asyncMergeTriggerEmail",
    "mergeTriggerSMS": "asyncMergeTriggerSms",
    "mergeListMembers": "asyncMergeListMembers",
    "deleteListMembers": "asyncDeleteMultipleListRecipients",
    "mergeIntoProfileExtension": "asyncMergeIntoProfileExtension",
    "mergeTableRecords": "asyncMergeTableRecords",
}
ROUTES |= {
    form: ("POST", ROUTES[function][1].replace(_REST, _ASYNC))
    for function, form in ASYNC_FORMS.items()
}


def default_limit(function: str) -> int:
    """The calls a minute to assume where the account's own limit is not known."""
    return {"login": 10, "asyncPerformanceAnalytics": 5}.get(function, 200)


def read_limits(answer: Any) -> dict[str, int]:
    """Each function's limit: that of the entry with its name, or else the lowest on its route."""
    entries = list(_entries(answer))
    limits = {}
    for function, (verb, path) in ROUTES.items():
        route = re.escape(_unversioned(path)).replace(r"\{\}", "[^/]+")
        named = [e for e in entries if str(e.get("api")).lower() == function.lower()]
        routed = [
            entry
            for entry in entries
            if str(entry.get("verb", verb)).upper() == verb
            and re.fullmatch(route, _unversioned(str(entry.get("resource_path"))))
        ]
        if found := named or routed:
            limits[function] = min(int(entry["limit"]) for entry in found)
    # An asynchronous form that is not listed does the same work as its standard one.
    return {ASYNC_FORMS[name]: limits[name] for name in ASYNC_FORMS if name in limits} | limits


def _entries(value: Any) -> Iterator[dict[str, Any]]:
    """Objects with a usable `limit`, at any depth: the envelope is not documented."""
    if isinstance(value, dict) and re.fullmatch("[1-9][0-9]{0,8}", str(value.get("limit"))):
        yield value
    elif isinstance(value, dict | list):
        for child in value.values() if isinstance(value, dict) else value:
            yield from _entries(child)


def _unversioned(path: str) -> str:
    return re.sub(r"^/?rest/api|/v[0-9.]+(?=/)", "", path.strip().lower()).strip("/")
