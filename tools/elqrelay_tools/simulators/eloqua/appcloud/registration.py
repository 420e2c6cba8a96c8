"""What an admin types into Eloqua's app and service forms, checked as those forms check it."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any
from urllib.parse import quote_plus, urlsplit

from elqrelay_tools.simulators.eloqua.refusals import SimulatorError

RECORDS_OFFERED = (0, 100, 500, 1000, 5000)

_CHANGES = "Created Updated Deleted"
FIREHOSE_EVENTS = {
    "Campaign": f"{_CHANGES} Draft DraftApproved DraftWaitingApproval ActivatedBySchedule"
    " CampaignLandingPageAdded CampaignEmailAdded CampaignFormAdded CampaignLandingPageRemoved"
    " CampaignEmailRemoved",
    "Program": f"{_CHANGES} Draft Activated Paused",
    "Email": _CHANGES,
    "LandingPage": _CHANGES,
    "ContactSegment": _CHANGES,
    "Form": _CHANGES,
}

_PARAMETER = re.compile(r"\{(\w*)\}")
_SITE = "InstallId UserName UserId UserCulture SiteName SiteId AppId"
_INSTANCE = f"{_SITE} InstanceId"
_ASSET = "AssetId AssetName AssetType"
_ENTITY = "EntityType CustomObjectId"
_CANVAS = {
    "create_url": f"{_INSTANCE} {_ENTITY}",
    "configure_url": f"{_INSTANCE} {_ASSET} {_ENTITY}",
    "copy_url": f"{_INSTANCE} {_ASSET} OriginalInstanceId OriginalInstallId OriginalAssetId"
    " OriginalAssetName",
    "delete_url": _INSTANCE,
    "notify_url": f"{_INSTANCE} {_ASSET} {_ENTITY} ExecutionId",
}
_EMAIL = f"{_INSTANCE} {_ASSET} RenderType IsPreview ExecutionId"
_LANDING_PAGE = f"{_INSTANCE} {_ASSET} RenderType ExecutionId VisitorId CampaignId"

# The guide's tables of the template parameters that each URL may use.
_ALLOWED = {
    "app": {
        "enable_url": f"{_SITE} CallbackUrl",
        **dict.fromkeys(("configure_url", "status_url", "uninstall_url"), _SITE),
        "oauth_callback_url": _SITE,
    },
    "action": _CANVAS,
    "decision": _CANVAS,
    "feeder": _CANVAS | {"notify_url": f"{_INSTANCE} {_ASSET} {_ENTITY} EventType"},
    "content": _CANVAS
    | {
        "create_url": _INSTANCE,
        "configure_url": f"{_INSTANCE} {_ASSET}",
        "notify_url": f"{_EMAIL} {_LANDING_PAGE}",
        "email_notify_url": _EMAIL,
        "landing_page_notify_url": _LANDING_PAGE,
    },
    "menu": {"action_url": f"{_SITE} {_ASSET} AssetPath"},
    "firehose": {"notify_url": f"{_SITE} {_ASSET} EventType"},
}
_REQUIRED = {
    "app": ("enable_url", "oauth_callback_url"),
    "menu": ("action_url",),
    "firehose": ("notify_url",),
}


@dataclass(frozen=True)
class Service:
    name: str
    type: str
    urls: dict[str, str]
    records_per_notification: int
    status_on_notification: str
    pattern: str
    default_content: str

    def subscribes(self, asset_type: str, event_type: str) -> bool:
        assets, _, events = self.pattern.partition(".")
        return all(
            part == "*" or name in part.split("|")
            for part, name in ((assets, asset_type), (events, event_type))
        )


class Registration:
    def __init__(self, form: Mapping[str, Any]) -> None:
        app = form["app"]
        self.name = _name(app)
        self.icon_url = app.get("icon_url", "")
        self.urls = _urls("app", app)
        self.services = {entry["name"]: _service(entry) for entry in form.get("services", ())}


def fill(template: str, parameters: Mapping[str, object], *, keep_unknown: bool = False) -> str:
    values = {name.lower(): quote_plus(str(value)) for name, value in parameters.items()}
    return _PARAMETER.sub(
        lambda match: values.get(match[1].lower(), match[0] if keep_unknown else ""), template
    )


def _name(form: Mapping[str, Any]) -> str:
    name = str(form.get("name") or "")
    if not 1 <= len(name) <= 100 or len(form.get("description") or "") > 4000:
        raise SimulatorError(f"{name!r}: a name takes 1 to 100 characters, a description 4,000")
    return name


def _urls(kind: str, form: Mapping[str, Any]) -> dict[str, str]:
    urls = {key: url for key, url in form.items() if key.endswith("_url") and url}
    urls.pop("icon_url", None)
    for key in _REQUIRED.get(kind, ("create_url", "configure_url", "delete_url")):
        if key not in urls:
            raise SimulatorError(f"{form['name']}: {key} is required")
    for key, url in urls.items():
        if key not in _ALLOWED[kind]:
            raise SimulatorError(f"{form['name']}: the {kind} form has no {key}")
        if urlsplit(url).scheme not in ("http", "https"):
            raise SimulatorError(f"{form['name']}: {key} is not an absolute URL")
        for parameter in _PARAMETER.findall(url):
            if parameter.lower() not in _ALLOWED[kind][key].lower().split():
                raise SimulatorError(
                    f"{form['name']}: Eloqua does not offer {{{parameter}}} in the {kind} {key}"
                )
    return urls


def _service(form: Mapping[str, Any]) -> Service:
    name, kind = _name(form), str(form.get("type"))
    if kind == "app" or kind not in _ALLOWED:
        raise SimulatorError(f"{name}: {kind!r} is not a type of service")
    records = form.get("records_per_notification")
    records = 1000 if records is None else int(records)
    if records not in RECORDS_OFFERED:
        raise SimulatorError(f"{name}: records per notification must be one of {RECORDS_OFFERED}")
    status = (form.get("status_on_notification") or "active").lower()
    if status not in ("active", "complete"):
        raise SimulatorError(f"{name}: the status on notification must be Active or Complete")
    pattern = form.get("pattern") or ""
    if kind == "firehose":
        _check_pattern(name, pattern)
    default = form.get("default_content") or ""
    return Service(name, kind, _urls(kind, form), records, status, pattern, default)


def _check_pattern(name: str, pattern: str) -> None:
    assets, _, events = pattern.partition(".")
    known_events = " ".join(FIREHOSE_EVENTS.values()).split()
    for part, known in ((assets, list(FIREHOSE_EVENTS)), (events, known_events)):
        if part != "*" and not set(part.split("|")) <= set(known):
            raise SimulatorError(f"{name}: {pattern!r} is not a pattern such as Email|Form.*")
