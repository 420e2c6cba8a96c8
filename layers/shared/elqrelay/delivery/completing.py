"""Fetches the fields that a step has gained, by an edit or a deploy, since its records came."""

import json
from collections.abc import Mapping, Sequence
from contextlib import suppress
from hashlib import sha256
from typing import Any

from elqrelay.delivery.backlog import Slot
from elqrelay.delivery.fetching import ExportFailed, Fetcher
from elqrelay.errors import AnswerLost, Forbidden, NotFound, Refused, Unavailable, VendorError
from elqrelay.installs.configuring import description
from elqrelay.installs.installing import app_url
from elqrelay.installs.sealing import unsealed
from elqrelay.outcome import Outcome, Result
from elqrelay.sdk.context import Step
from elqrelay.sdk.fields import ID
from elqrelay.sdk.records import Record
from elqrelay.sdk.running import MAX_REASON
from elqrelay.sdk.service import Service
from elqrelay.store import Store
from elqrelay.store.instances import Instance
from elqrelay.store.pages import Values

DELETED = Result(Outcome.SUPPRESSED, "Deleted in Eloqua")


class Completer:
    """`definition` is the step's record definition as it now stands."""

    def __init__(
        self,
        store: Store,
        service: Service,
        instance: Instance,
        step: Step[Any],
        definition: Mapping[str, str],
    ) -> None:
        self._store = store
        self._service = service
        self._instance = instance
        self._step = step
        self._definition = definition if service.from_eloqua else {}
        self._fetcher = Fetcher(store, step)

    def complete(self, slots: Sequence[Slot]) -> tuple[dict[Slot, Record], dict[Slot, Result]]:
        """The whole records, and the results of those that never can be."""
        lacking = [slot for slot in slots if not self.is_whole(slot.values)]
        values, ended = {slot: slot.values for slot in slots}, {}
        try:
            found = self._fetch(lacking) if lacking else {}
        except (ExportFailed, NotFound, AnswerLost) as error:
            raise Unavailable(
                f"A field could not be fetched. {error.summary}", error.detail
            ) from None
        except Refused as error:
            outcome = Outcome.FORBIDDEN if isinstance(error, Forbidden) else Outcome.MISCONFIGURED
            reason = f"A field that the step has gained could not be fetched. {error}"
            found, ended = {}, dict.fromkeys(lacking, Result(outcome, reason[:MAX_REASON]))
        for slot in lacking:
            arrived = values[slot]
            if fetched := found.get(arrived[ID]):
                values[slot] = fetched | arrived
                continue
            del values[slot]
            ended.setdefault(slot, DELETED)
        on, record = self._step.custom_object, self._service.record
        return {slot: record(each, on, slot.page.execution) for slot, each in values.items()}, ended

    def is_whole(self, values: Values) -> bool:
        return self._definition.keys() <= values.keys()

    def _fetch(self, lacking: Sequence[Slot]) -> dict[str, Values | None]:
        self._announce()
        fields = {
            key: statement
            for key, statement in self._definition.items()
            if any(key not in slot.values for slot in lacking)
        }
        found: dict[str, Values | None] = {}
        # An export that was made for an earlier batch covers only some of them.
        while rest := [slot for slot in lacking if slot.values[ID] not in found]:
            ids = [slot.values[ID] for slot in rest]
            found = self._fetcher.values(ids, fields, since=rest[0].page.received) | found
        return found

    def _announce(self) -> None:
        """After a deploy, Eloqua would go on sending the old fields until the step was saved."""
        instance = self._instance
        url = app_url(self._store, instance.install)
        body = description(self._service, unsealed(self._store, instance), url)
        digest = sha256(json.dumps([body, instance.settings]).encode()).hexdigest()[:16]
        if digest != instance.announced:
            with suppress(VendorError):
                self._step.eloqua.cloud.update_instance(instance.kind, instance.id, body)
                self._store.instances.update(instance, announced=digest)
