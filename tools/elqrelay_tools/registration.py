"""Every value to type into Eloqua's forms for the app and its services."""

from collections.abc import Iterable
from typing import Any

from elqrelay.sdk.service import Service

RECORDS_PER_NOTIFICATION = 1_000

# Names of lower-case letters alone sort the same under both readings of the signature rules.
_SITE = "install={InstallId}&site={SiteName}&siteid={SiteId}&user={UserName}"
_ENTITY = "&entity={EntityType}&object={CustomObjectId}"
_ASSET = "&asset={AssetId}&assettype={AssetType}"


def forms(
    base_url: str, services: Iterable[Service], records: int = RECORDS_PER_NOTIFICATION
) -> dict[str, Any]:
    icons = {f"{size}x{size}": f"{base_url}/icons/{size}.png" for size in (16, 32, 96)}
    app = {
        "name": "Responsys relay",
        "icon_url": icons["96x96"],
        "enable_url": f"{base_url}/app/enable?{_SITE}&callback={{CallbackUrl}}",
        "configure_url": f"{base_url}/app/configure?{_SITE}",
        "status_url": f"{base_url}/app/status?{_SITE}",
        "uninstall_url": f"{base_url}/app/uninstall?{_SITE}",
        "oauth_callback_url": f"{base_url}/app/oauth/callback",
    }
    listed = [
        {"name": each.name, "type": each.kind, "description": each.description, "icon_urls": icons}
        | _urls(f"{base_url}/services/{each.name}", each, records)
        for each in services
        if each.kind != "listener"
    ]
    firehose = {
        "name": "firehose",
        "type": "firehose",
        "description": "Keeps a history of changes to assets.",
        "icon_urls": icons,
        "notify_url": f"{base_url}/firehose?install={{InstallId}}",
        "pattern": "*.*",
    }
    return {"app": app, "services": [*listed, firehose]}


def _urls(url: str, service: Service, records: int) -> dict[str, Any]:
    if service.kind == "menu":
        return {"action_url": f"{url}/open?{_SITE}{_ASSET}&assetname={{AssetName}}"}
    query = f"{_SITE}&instance={{InstanceId}}"
    entity = "" if service.kind == "content" else _ENTITY
    urls: dict[str, Any] = {
        "create_url": f"{url}/create?{query}{entity}",
        "configure_url": f"{url}/configure?{query}{entity}",
        "copy_url": f"{url}/copy?{query}&original={{OriginalInstanceId}}",
        "delete_url": f"{url}/delete?{query}",
    }
    notify = f"{url}/notify?install={{InstallId}}&instance={{InstanceId}}{_ASSET}"
    if service.kind == "feeder":
        return urls | {"notify_url": f"{notify}&event={{EventType}}"}
    notify += "&execution={ExecutionId}"
    if service.kind == "content":
        return urls | {
            "notify_url": f"{notify}&render={{RenderType}}",
            "records_per_notification": records,
        }
    return urls | {
        "notify_url": notify,
        "records_per_notification": records,
        "status_on_notification": "Active",
    }
