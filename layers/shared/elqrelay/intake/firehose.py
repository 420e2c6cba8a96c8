"""Keeps each asset change, publishes it, and gives it to each listener in a message of its own."""

import json
from contextlib import suppress

from aws_lambda_powertools.utilities.data_classes.sqs_event import SQSRecord

from elqrelay.bodies import Malformed
from elqrelay.consuming import internal
from elqrelay.errors import VendorError
from elqrelay.installs.asset_events import read_event
from elqrelay.installs.connections import WEB_TIMEOUT, Connections
from elqrelay.intake.attempts import attempt
from elqrelay.sdk.records import AssetEvent
from elqrelay.sdk.registry import App
from elqrelay.sdk.running import tell
from elqrelay.sdk.service import Service
from elqrelay.store import Store
from elqrelay.store.changes import AlreadyTried, Change
from elqrelay.telemetry import logger


def take(store: Store, app: App, delivery: SQSRecord, deadline: int) -> None:
    message = internal(delivery)
    install, digest = message["install"], message["change"]
    logger.append_keys(install=install, change=digest)
    if store.installs.is_uninstalled(install):
        return
    body = json.loads(store.bucket.get(install, f"changes/{digest}"))
    event = read_event(body, "")
    change = Change(
        install=install,
        asset_type=event.asset.type,
        asset=event.asset.id,
        digest=digest,
        received=message["received"],
        event=json.dumps(body),
    )
    if "listener" in message:
        if not (named := app.get(message["listener"])):
            raise Malformed(f"The app no longer has the listener {message['listener']}")
        number = int(delivery.attributes.approximate_receive_count)
        _tell(store, named, store.changes.get(change) or change, deadline, number)
        return

    def announce() -> None:
        change.name = _current_name(store, install, event)
        store.changes.add(change)
        detail = {"install": install, "id": digest, "asset_name": change.name, "event": body}
        store.event_bus.publish("Asset changed", [detail])
        for listener in app:
            if listener.hears(event):
                store.firehose_queue.send({**message, "listener": listener.name})

    store.changes.once(install, digest, announce, until=deadline, repeatable=True)


def _current_name(store: Store, install: str, event: AssetEvent) -> str:
    with suppress(VendorError, ValueError):  # the change is worth keeping without it
        eloqua = Connections(store, install, timeout=WEB_TIMEOUT).eloqua
        return eloqua.application.asset_name(event.asset.type, event.asset.id) or ""
    return ""


def _tell(store: Store, listener: Service, change: Change, deadline: int, number: int) -> None:
    event = read_event(json.loads(change.event), change.name)
    context = Connections(store, change.install).context()

    def deliver() -> None:
        with attempt(listener, number):
            tell(listener, event, context)

    name = f"{change.digest}#{listener.name}"
    try:
        store.changes.once(
            change.install, name, deliver, until=deadline, repeatable=listener.repeatable
        )
    except AlreadyTried:
        raise Malformed(f"{listener.name}: It has been tried, and is not safe to repeat") from None
