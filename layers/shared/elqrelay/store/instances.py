"""Instances: the steps, feeders and content blocks that marketers have placed."""

import json
import time
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

from boto3.dynamodb.conditions import Attr

from elqrelay.store.table import EXISTS, NEW, Item, Key, Table

SEND_QUEUE = "(send queue)"  # the service of the two steps that no campaign holds
SEND_QUEUE_STEPS = {False: "send-queue", True: "send-queue-transactional"}
FEEDBACK = "(feedback)"  # and of the three that carry unsubscribes and bounces between the vendors
UNSUBSCRIBES, BOUNCES, OPT_OUTS = "eloqua-unsubscribes", "eloqua-bounces", "responsys-opt-outs"


@dataclass(kw_only=True)
class Instance(Item):
    install: str
    id: str
    service: str = ""
    kind: str = ""
    custom_object: str = ""
    settings: str | None = None  # JSON, and absent until the step is configured
    asset: str = ""
    asset_type: str = ""
    active: bool = False  # a feeder's campaign is running
    switched_at: int = 0
    visited_at: int = 0  # when the sweep last polled this feeder or fetched this step's figures
    figures: str | None = None
    report: str | None = None  # the request for newer figures, until it is collected
    announced: str = ""  # a digest of the record definition that a worker last gave Eloqua
    unknown: bool = False  # Eloqua had it before we did, so its settings are lost until it is saved
    paused_by: str = ""
    cancelled_by: str = ""
    cancelled_at: int = 0  # what came until then is not to be sent
    erased_at: float = 0  # what was read or queued before then may hold a person who is erased
    secrets: list[bytes] | None = None  # the settings that `settings` has masked, sealed

    def named(self, setting: str) -> str:
        """A setting that is a name, such as a campaign's, without running the service's model."""
        value = json.loads(self.settings or "{}").get(setting)
        return value if isinstance(value, str) else ""

    def can_run(self, service: str) -> bool:
        """Whether its settings are for the service that Eloqua called, where that is known."""
        return not self.unknown and (service in ("", self.service) or not self.service)

    @property
    def key(self) -> Key:
        return self.install, f"instance#{self.id}"


class Instances:
    def __init__(self, table: Table, retention: int) -> None:
        self._table = table
        self._retention = retention

    def get(self, install: str, instance: str) -> Instance | None:
        return self._table.get(Instance, Instance(install=install, id=instance).key)

    def get_all(self, install: str, ids: Iterable[str]) -> dict[str, Instance]:
        found = self._table.get_all(Instance, {Instance(install=install, id=id).key for id in ids})
        return {each.id: each for each in found.values() if isinstance(each, Instance)}

    def of(self, install: str) -> Iterator[Instance]:
        return self._table.query(Instance, (install, "instance#"))

    def create(self, instance: Instance) -> Instance:
        """Store a new instance. A repeated call finds the first one, settings and all."""
        if instance.unknown:  # it may be one that has been deleted, and so never will be again
            instance.expires = int(time.time()) + self._retention
        if self._table.put(instance, NEW):
            return instance
        return self.get(instance.install, instance.id) or instance

    def of_send_queue(self, install: str, step: str) -> Instance:
        settings = json.dumps({"transactional": step == SEND_QUEUE_STEPS[True]})
        new = Instance(install=install, id=step, service=SEND_QUEUE, kind="action")
        return self.create(replace(new, settings=settings))

    def of_feedback(self, install: str, step: str) -> Instance:
        """Like a feeder's, the rows for Eloqua need only importing. No pause holds an opt-out."""
        kind = "update" if step == OPT_OUTS else "feeder"
        new = Instance(install=install, id=step, service=FEEDBACK, kind=kind, active=True)
        return self.create(new)

    def update(self, instance: Instance, **changes: object) -> bool:
        return self._table.update(instance, EXISTS, **changes)

    def save_settings(
        self, instance: Instance, settings: str | None, secrets: list[bytes] | None = None
    ) -> None:
        known = {"service": instance.service, "kind": instance.kind, "unknown": False}
        self.update(instance, settings=settings, secrets=secrets, expires=None, **known)

    def reseal(self, old: Instance, new: Instance) -> None:
        """Unless someone has saved the step meanwhile."""
        unchanged = Attr("settings").eq(old.settings)
        self._table.update(old, unchanged, settings=new.settings, secrets=new.secrets)

    def switch(self, feeder: Instance, *, active: bool, at: int) -> bool:
        """Start or stop a feeder, unless a later event has already arrived."""
        return self._table.update(
            feeder, Attr("switched_at").lte(at), active=active, switched_at=at, visited_at=0
        )

    def delete(self, instance: Instance) -> None:
        self._table.delete(instance.key)
