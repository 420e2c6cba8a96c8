"""Steps that Eloqua calls about and we have no settings for, as after an uninstall.

Each gets a blank instance, so that its records can be reported, and it can be listed and saved.
"""

from elqrelay.consuming import Message
from elqrelay.sdk.registry import App
from elqrelay.store import Store
from elqrelay.store.instances import Instance
from elqrelay.store.pages import Page


def find(store: Store, app: App, message: Message, install: str, step: str) -> Instance | None:
    """None for one that has been deleted since the message was sent."""
    found = store.instances.get(install, step)
    if found or "unknown_step" not in message or not store.installs.get(install):
        return found
    service = app.get(message["service"])
    likeliest = "feeder" if "feeder" in message else "action"
    blank = Instance(
        install=install,
        id=step,
        service=message["service"],
        kind=service.kind if service and service.has_instances else likeliest,
        custom_object=message["unknown_step"]["custom_object"],
        unknown=True,
    )
    return store.instances.create(blank)


def is_for_one(page: Page, instance: Instance) -> bool:
    return instance.kind != "feeder" and not instance.can_run(page.service)
