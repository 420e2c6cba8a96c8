"""Every value to type into Eloqua's forms for the app and its services, in the forms' order."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from elqrelay.sdk.service import Service

Form = dict[str, Any]

RECORDS_PER_NOTIFICATION = 1_000
RECORDS_OFFERED = (0, 100, 500, 1_000, 5_000)

# As Oracle's "Register your app" gives them.
_LABELS = {
    "name": "Name",
    "description": "Description",
    "icon_url": "Icon",
    "enable_url": "Enable URL",
    "configure_url": "Configure URL",
    "status_url": "Status URL",
    "uninstall_url": "Uninstall URL",
    "oauth_callback_url": "OAuth Callback URL",
    "create_url": "Create URL",
    "modal_size": "Modal size configuration window",
    "delete_url": "Delete URL",
    "copy_url": "Copy URL",
    "action_url": "Action URL",
    "user_access": "User Access",
    "step_response": "Step Response",
    "notify_url": "Notification URL",
    "landing_page_notify_url": "Notification URL (Landing Pages)",
    "email_notify_url": "Notification URL (Emails)",
    "records_per_notification": "Records per Notification",
    "status_on_notification": "Status on Notification",
    "default_content": "Default Content",
    "content_layout": "Content Layout",
    "default_view": "Default View",
    "display_layout": "Content Display Layout",
    "pattern": "Subscribed Events",
}
_CANVASES = ["Campaign Contacts", "Program Contacts", "Program Custom Objects"]

# Names of lower-case letters alone sort the same under both readings of the signature rules.
_SITE = "install={InstallId}&site={SiteName}&siteid={SiteId}&user={UserName}"
_ENTITY = "&entity={EntityType}&object={CustomObjectId}"
_ORIGINAL = "&original={OriginalInstanceId}&originalinstall={OriginalInstallId}"
_ASSET = "&asset={AssetId}&assettype={AssetType}"


def forms(
    base_url: str, services: Iterable[Service], records: int = RECORDS_PER_NOTIFICATION
) -> dict[str, Any]:
    app = {
        "name": "Responsys relay",
        "description": "Sends campaign steps through Oracle Responsys.",
        "icon_url": f"{base_url}/icons/96.png",
        "enable_url": f"{base_url}/app/enable?{_SITE}&app={{AppId}}&callback={{CallbackUrl}}",
        "configure_url": f"{base_url}/app/configure?{_SITE}",
        "status_url": f"{base_url}/app/status?{_SITE}",
        "uninstall_url": f"{base_url}/app/uninstall?{_SITE}",
        "oauth_callback_url": f"{base_url}/app/oauth/callback",
    }
    listed = [
        _details(base_url, each.kind, each.name, each.description)
        | _settings(f"{base_url}/services/{each.name}", each.kind, records)
        for each in services
        if each.kind != "listener"
    ]
    firehose = _details(base_url, "firehose", "firehose", "Keeps a history of changes to assets.")
    # Every event, since the history takes those that no listener asks for too.
    firehose |= {"notify_url": f"{base_url}/firehose?install={{InstallId}}", "pattern": "*.*"}
    return {"app": app, "services": [*listed, firehose]}


def labelled(form: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    """Each field of a form as Eloqua labels it, with the text for it."""
    for key, value in form.items():
        if key == "icon_urls":
            yield from ((f"{size}px Icon", url) for size, url in value.items())
        elif key != "type":
            yield _LABELS[key], ", ".join(value) if isinstance(value, list) else str(value)


def _details(base_url: str, kind: str, name: str, description: str) -> Form:
    sizes = (16, 32) if kind in ("action", "decision", "feeder") else (32,)
    icons = {f"{size}x{size}": f"{base_url}/icons/{size}.png" for size in sizes}
    return {"type": kind, "name": name, "description": description, "icon_urls": icons}


def _settings(url: str, kind: str, records: int) -> Form:
    if kind == "menu":
        return {
            "action_url": f"{url}/open?{_SITE}{_ASSET}&assetname={{AssetName}}",
            "user_access": ["Campaign", "Program"],
            "default_view": "Only visible for a selected asset",
            "display_layout": "Drawer",
        }
    query = f"{_SITE}&instance={{InstanceId}}"
    entity = "" if kind == "content" else _ENTITY
    form: Form = {
        "create_url": f"{url}/create?{query}{entity}",
        "configure_url": f"{url}/configure?{query}{entity}{_ASSET}",
        "modal_size": "Large",
        "delete_url": f"{url}/delete?{query}",
        "copy_url": f"{url}/copy?{query}{_ORIGINAL}",
    }
    notify = f"{url}/notify?install={{InstallId}}&instance={{InstanceId}}{entity}{_ASSET}"
    if kind == "feeder":
        return form | {"user_access": _CANVASES, "notify_url": f"{notify}&event={{EventType}}"}
    execution = "&execution={ExecutionId}"
    if kind == "content":
        return form | {
            "user_access": ["Landing Pages", "Emails"],
            # Oracle offers {RenderType} only for emails. 2 is its value for a live page.
            "landing_page_notify_url": f"{notify}&render=2&visitor={{VisitorId}}",
            "email_notify_url": f"{notify}{execution}&render={{RenderType}}",
            "records_per_notification": records,
            "default_content": "<span></span>",  # it may not be empty
            "content_layout": "HTML flow",
        }
    form |= {
        "user_access": _CANVASES,
        "step_response": "Send notification when members arrive in step",
        "notify_url": notify + execution,
        "records_per_notification": records,
    }
    # With Complete, contacts would move on before they had an outcome.
    return form | {"status_on_notification": "Active"} if kind == "action" else form
