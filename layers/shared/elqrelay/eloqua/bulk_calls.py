"""The Bulk API's single calls. None waits for a sync, and each takes and gives plain URIs."""

import re
from collections.abc import Iterable, Iterator, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from typing import Any, Unpack

from elqrelay.eloqua import definitions
from elqrelay.eloqua.connection import Connection, Json, page_items
from elqrelay.eloqua.definitions import ImportOptions, SyncAction
from elqrelay.eloqua.entities import Entity
from elqrelay.eloqua.fields import Field
from elqrelay.eloqua.filters import Filter
from elqrelay.eloqua.syncs import LogLine, Reject, Sync, complaints
from elqrelay.eloqua.uploads import uploads
from elqrelay.errors import NotFound, VendorError

ROOT = "/api/bulk/2.0"
FIRST_PAGE = 5_000
MAX_PAGE = 50_000
PAGE_CELLS = 100_000  # Pages are sized in cells, so that wide rows take no more memory.


class BulkCalls:
    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        # For exports that give a statement several names, by URI: the name each was sent under.
        self._sent_as: dict[str, dict[str, str]] = {}

    def fields(self, entity: Entity) -> list[Field]:
        if entity.fixed_fields:
            return list(entity.fixed_fields)
        params = {"activityType": entity.activity_type} if entity.activity_type else None
        return list(map(Field.parse, self._connection.items(_path(entity.path, "/fields"), params)))

    def import_priorities(self) -> dict[str, str]:
        """Each priority's URI, by name."""
        items = self._connection.items(_path("/imports/priorities"))
        return {item["name"]: item["uri"] for item in items}

    def definitions(self, entity: Entity, kind: str) -> Iterator[Json]:
        """The site's "imports", "exports" or "syncActions" for an entity, whoever made them."""
        definitions.require(entity, kind)
        return self._connection.items(_path(f"{entity.path}/{kind}"))

    def definition(self, uri: str) -> Json:
        return dict(self._connection.call("GET", _path(uri)))

    def define_sync_action(
        self,
        entity: Entity,
        name: str,
        *,
        destination: str,
        status: str | None = None,
        action: str = "setStatus",
        identifier: str | None = None,
    ) -> str:
        """A definition that acts on records without changing them. Its rows are `{"id": ...}`.

        `identifier` is the markup of another field for those values to match.
        """
        sync_action = SyncAction(destination, action, status)
        body = definitions.for_sync_action(entity, name, sync_action, identifier)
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
        **options: Unpack[ImportOptions],
    ) -> str:
        """`fields` maps your names to markup. `identifier` is the name that matches records."""
        body = definitions.for_import(entity, name, fields, identifier, options)
        return self._define(entity, "imports", body)

    def define_export(
        self,
        entity: Entity,
        name: str,
        fields: Mapping[str, str],
        *,
        filter: Filter | str | None = None,
        utc: bool = False,
    ) -> str:
        """A statement with two names is sent once, and this client's `rows` gives it both."""
        first_names = {statement: each for each, statement in reversed(list(fields.items()))}
        sent_as = {each: first_names[statement] for each, statement in fields.items()}
        distinct = {each: fields[each] for each in sent_as.values()}
        body = definitions.for_export(entity, name, distinct, filter, utc)
        uri = self._define(entity, "exports", body)
        if len(distinct) < len(fields):
            self._sent_as[uri] = sent_as
        return uri

    def upload(self, uri: str, rows: Iterable[Mapping[str, object]]) -> None:
        """Stage rows, in one call unless they pass Eloqua's size limit.

        After `AnswerLost`, start again with a new definition: rows staged twice are rejected.
        """
        for upload in uploads(rows):
            self._stage(uri, upload.body)

    def start_sync(self, uri: str) -> str:
        sync = self._connection.call("POST", _path("/syncs"), {"syncedInstanceUri": uri})
        if uri in self._sent_as:
            self._sent_as[sync["uri"]] = self._sent_as[uri]
        return str(sync["uri"])

    def sync_of(self, uri: str) -> str | None:
        """A sync of this definition, if there is one. Ask when `start_sync` loses its answer."""
        params = {"q": f'"syncedInstanceUri={uri}"'}
        found = page_items(self._connection.call("GET", _path("/syncs"), params=params) or {})
        syncs = (each for each in map(Sync.parse, found) if each.definition.lower() == uri.lower())
        return next((each.uri for each in syncs), None)

    def sync(self, sync_uri: str) -> Sync:
        return Sync.parse(self._connection.call("GET", _path(sync_uri)))

    def rejects(self, sync_uri: str) -> Iterator[Reject]:
        return map(Reject.parse, self._connection.items(_path(sync_uri, "/rejects")))

    def logs(self, sync_uri: str) -> list[LogLine]:
        return list(map(LogLine.parse, self._connection.items(_path(sync_uri, "/logs"))))

    def count(self, sync_uri: str) -> int:
        """How many rows a finished export holds."""
        return int(self._page(sync_uri, 0, 1).get("totalResults") or 0)

    def rows(
        self, sync_uri: str, *, offset: int = 0, limit: int | None = None
    ) -> Iterator[dict[str, str]]:
        """A finished export's rows. The next page is fetched while this one is read."""
        end = None if limit is None else offset + limit
        with ThreadPoolExecutor(1) as pool:

            def fetch(start: int, size: int) -> Future[Json] | None:
                size = size if end is None else min(size, end - start)
                return pool.submit(self._page, sync_uri, start, size) if size > 0 else None

            coming = fetch(offset, FIRST_PAGE)
            while coming:
                page, coming = coming.result(), None
                items = page_items(page)
                offset += len(items)
                if page.get("hasMore"):
                    coming = fetch(offset, min(MAX_PAGE, PAGE_CELLS // (len(items[0]) or 1)))
                if sent_as := self._sent_as.get(sync_uri):
                    items = [{n: row.get(sent, "") for n, sent in sent_as.items()} for row in items]
                yield from items

    def delete(self, uri: str) -> None:
        """Delete a definition. One that has already gone is no error."""
        with suppress(NotFound):
            self._connection.call("DELETE", _path(uri))

    def _stage(self, uri: str, body: bytes) -> None:
        self._connection.call("POST", _path(uri, "/data"), body)

    def _page(self, sync_uri: str, offset: int, limit: int) -> Json:
        paging = {"offset": offset, "limit": limit}
        return self._connection.call("GET", _path(sync_uri, "/data"), params=paging) or {}

    def _define(self, entity: Entity, kind: str, body: dict[str, Any]) -> str:
        # A spare definition does nothing and deletes itself, so this POST may be repeated.
        answer = self._connection.call(
            "POST", _path(f"{entity.path}/{kind}"), body, repeatable=True
        )
        return str(answer["uri"])


def why_failed(bulk: BulkCalls, sync: Sync) -> str:
    """What the sync's log says, if it can be read."""
    with suppress(VendorError):
        return " ".join(complaints(bulk.logs(sync.uri)))
    return ""


def _path(uri: str, suffix: str = "") -> str:
    if not re.fullmatch(r"(/[A-Za-z0-9]+)+", uri):
        raise ValueError(f"{uri[:100]!r} is not a Bulk API URI such as /syncs/12")
    return ROOT + uri + suffix
