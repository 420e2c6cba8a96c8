"""Feeders: a queued message becomes pages, which are held while the campaign is not active."""

import json
import time
from hashlib import sha256
from itertools import count, islice

from aws_lambda_powertools.utilities.data_classes.sqs_event import SQSRecord

from elqrelay import bodies
from elqrelay.bodies import Malformed
from elqrelay.consuming import Message, sent_at
from elqrelay.installs.configuring import settings_of
from elqrelay.installs.connections import Connections
from elqrelay.installs.sealing import unsealed
from elqrelay.intake import unknown_steps
from elqrelay.intake.attempts import attempt
from elqrelay.people.erased import Erased
from elqrelay.sdk.fields import ID
from elqrelay.sdk.registry import App
from elqrelay.sdk.running import fed
from elqrelay.sdk.secrets import secrets_among
from elqrelay.store import Store, lines
from elqrelay.store.pages import PageId, State
from elqrelay.telemetry import logger


def feed(store: Store, app: App, delivery: SQSRecord) -> None:
    message = bodies.parse(delivery.body.encode(errors="replace"))
    install, feeder = (bodies.identifier(message, name) for name in ("install", "instance"))
    install = store.installs.first_id(install)
    logger.append_keys(install=install, instance=feeder)
    if message.get("records") is None:
        raise Malformed("records is missing")
    records = [bodies.texts(each) for each in bodies.records(message, "records")]
    instance = store.instances.get(install, feeder)
    service = instance and app.get(instance.service)
    if not instance or not service or service.kind != "feeder":
        raise Malformed(f"The install {install} has no feeder {feeder}")
    if erased := Erased.since(store, install, sent_at(delivery)):
        records = [erased.value(each) for each in records if not erased.owns(each)]
    whole = unsealed(store, instance)
    secrets = secrets_among(service.settings, json.loads(whole.settings or "{}"))
    with attempt(service, int(delivery.attributes.approximate_receive_count), secrets):
        step = Connections(store, install).step(instance, settings_of(service, whole))
        rows = iter(fed(service, records, step))

    # SQS gives a redelivery the same id and time, so it finds its pages already there.
    digest = sha256(delivery.message_id.encode()).hexdigest()
    execution = f"{delivery.attributes.sent_timestamp}-{digest[:12]}"
    numbers = count(1)
    for part in count():
        items = [{ID: next(numbers), **row} for row in islice(rows, bodies.MAX_RECORDS)]
        if not items:
            return
        page = json.dumps({"items": items}).encode()
        page_id = PageId(install, feeder, execution, f"{part:04}")
        store.arrivals.page(page_id, store.arrivals.keep(install, page))


def switch(store: Store, app: App, message: Message) -> None:
    feeder = unknown_steps.find(store, app, message, message["install"], message["feeder"])
    if feeder and message.get("asset", "") not in ("", feeder.asset):
        store.instances.update(feeder, asset=message["asset"], asset_type=message["asset_type"])
    if feeder and store.instances.switch(feeder, active=message["active"], at=message["at"]):
        logger.info("Switched a feeder", instance=feeder.id, active=feeder.active)
        if feeder.active and not release_held(store, feeder.install, feeder.id):
            store.intake_queue.send(message)  # for the rest


def release_held(store: Store, install: str, feeder: str) -> bool:
    """False means that time ran out first."""
    stop_at = time.time() + store.env.worker_timeout / 20
    while held := store.lines.due(install, lines.HELD + feeder, limit=50):
        for each in held:
            opened = store.pages.opened()
            store.lines.move(each, lines.IMPORTS, each.ticket.at, state=State.REPORTING, **opened)
        if time.time() > stop_at:
            break
    store.sync_runs.wake(install)
    return not held
