"""Fetches the fields that a step has gained, by an edit or a deploy, since its records came."""

import json
from collections.abc import Mapping, Sequence
from contextlib import suppress
from hashlib import sha256
from typing import Any

from elqrelay.delivery.backlog import Inputs, OpenRecord
from elqrelay.delivery.fetching import ExportFailed, Fetcher
from elqrelay.errors import AnswerLost, Forbidden, NotFound, Refused, Unavailable, VendorError
from elqrelay.installs.configuring import description
from elqrelay.installs.installing import app_url
from elqrelay.installs.sealing import unsealed
from elqrelay.outcome import Outcome, Result
from elqrelay.sdk.context import Step
from elqrelay.sdk.fields import ID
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

    def complete(self, records: Sequence[OpenRecord]) -> tuple[Inputs, dict[OpenRecord, Result]]:
        """The whole records, and the results of those that never can be."""
        lacking = [record for record in records if not self.is_whole(record.values)]
        values, ended = {record: record.values for record in records}, {}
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
        for record in lacking:
            arrived = values[record]
            if fetched := found.get(arrived[ID]):
                values[record] = fetched | arrived
                continue
            del values[record]
            ended.setdefault(record, DELETED)
        on, make = self._step.custom_object, self._service.record
        return {r: make(each, on, r.page.execution) for r, each in values.items()}, ended

    def is_whole(self, values: Values) -> bool:
        return self._definition.keys() <= values.keys()

    def _fetch(self, lacking: Sequence[OpenRecord]) -> dict[str, Values | None]:
        self._announce()
        fields = {
            key: statement
            for key, statement in self._definition.items()
            if any(key not in record.values for record in lacking)
        }
        found: dict[str, Values | None] = {}
        # An export that was made for an earlier batch covers only some of them.
        while rest := [record for record in lacking if record.values[ID] not in found]:
            ids = [record.values[ID] for record in rest]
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
