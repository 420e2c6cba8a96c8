"""The Bulk API's steps. None waits for a sync, and each takes and gives plain URIs."""

import json
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any

from elqrelay.eloqua import definitions
from elqrelay.eloqua.connection import Connection
from elqrelay.eloqua.definitions import SyncAction
from elqrelay.eloqua.entities import Entity
from elqrelay.eloqua.fields import Field
from elqrelay.eloqua.filters import Filter
from elqrelay.eloqua.syncs import LogLine, Reject, Sync
from elqrelay.errors import NotFound

ROOT = "/api/bulk/2.0"


class Bulk:
    def __init__(self, connection: Connection) -> None:
        self._connection = connection

    def fields(self, entity: Entity) -> list[Field]:
        return list(map(Field.parse, self._connection.items(_path(entity.path, "/fields"))))

    def define_sync_action(
        self,
        entity: Entity,
        name: str,
        *,
        destination: str,
        status: str | None = None,
        action: str = "setStatus",
    ) -> str:
        """A definition that acts on records without changing them. Its rows are `{"id": ...}`."""
        body = definitions.for_sync_action(entity, name, SyncAction(destination, action, status))
        return self._define(entity, "syncActions", body)

    def define_update_all(self, entity: Entity, name: str, *, destination: str, status: str) -> str:
        """A definition that gives every record of an execution one status. It takes no rows."""
        body = definitions.for_update_all(entity, name, SyncAction(destination, status=status))
        return self._define(entity, "syncActions", body)

    def define_import(
        self,
        entity: Entity,
        name: str,
        fields: Mapping[str, str],
        *,
        identifier: str | None,
        sync_actions: Sequence[SyncAction] = (),
        update_rule: str | None = None,
    ) -> str:
        body = definitions.for_import(entity, name, fields, identifier, sync_actions, update_rule)
        return self._define(entity, "imports", body)

    def define_export(
        self,
        entity: Entity,
        name: str,
        fields: Mapping[str, str],
        *,
        filter: Filter | str | None = None,
    ) -> str:
        return self._define(entity, "exports", definitions.for_export(entity, name, fields, filter))

    def upload(self, uri: str, rows: Iterable[Mapping[str, object]]) -> None:
        self._connection.call("POST", _path(uri, "/data"), json.dumps(list(rows)).encode())

    def start_sync(self, uri: str) -> str:
        return str(
            self._connection.call("POST", _path("/syncs"), {"syncedInstanceUri": uri})["uri"]
        )

    def sync(self, sync_uri: str) -> Sync:
        return Sync.parse(self._connection.call("GET", _path(sync_uri)))

    def rejects(self, sync_uri: str) -> Iterator[Reject]:
        return map(Reject.parse, self._connection.items(_path(sync_uri, "/rejects")))

    def logs(self, sync_uri: str) -> list[LogLine]:
        return list(map(LogLine.parse, self._connection.items(_path(sync_uri, "/logs"))))

    def rows(
        self, sync_uri: str, *, offset: int = 0, limit: int | None = None
    ) -> Iterator[dict[str, str]]:
        end = None if limit is None else offset + limit
        while end is None or offset < end:
            size = 5000 if end is None else min(5000, end - offset)
            paging = {"offset": offset, "limit": size}
            page = self._connection.call("GET", _path(sync_uri, "/data"), params=paging)
            items = page.get("items") or []
            yield from items
            if not items or not page.get("hasMore"):
                return
            offset += len(items)

    def delete(self, uri: str) -> None:
        """Delete a definition. One that has already gone is no error."""
        with suppress(NotFound):
            self._connection.call("DELETE", _path(uri))

    def _define(self, entity: Entity, kind: str, body: dict[str, Any]) -> str:
        # A spare definition does nothing and deletes itself, so this POST may be repeated.
        answer = self._connection.call(
            "POST", _path(f"{entity.path}/{kind}"), body, repeatable=True
        )
        return str(answer["uri"])


def _path(uri: str, suffix: str = "") -> str:
    if not re.fullmatch(r"(/[A-Za-z0-9]+)+", uri):
        raise ValueError(f"{uri[:100]!r} is not a Bulk API URI such as /syncs/12")
    return ROOT + uri + suffix
