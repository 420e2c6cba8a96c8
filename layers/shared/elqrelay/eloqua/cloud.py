"""The Cloud API: an app, its service instances and their executions."""

from collections.abc import Iterable, Iterator, Mapping
from datetime import datetime
from typing import Any

from elqrelay.eloqua import markup
from elqrelay.eloqua.bulk_calls import BulkCalls
from elqrelay.eloqua.connection import Connection, Json
from elqrelay.eloqua.entities import Entity
from elqrelay.eloqua.markup import guid, service_kind

ROOT = "/api/cloud/1.0"
APP_STATUSES = ("Up", "Down", "Maintenance")
MAX_RECORD_FIELDS = 249  # Besides the record's id.


class Cloud:
    def __init__(self, connection: Connection) -> None:
        self._connection = connection

    def update_instance(self, kind: str, instance_id: str, body: Mapping[str, Any]) -> None:
        """`body` holds `recordDefinition`, `requiresConfiguration`, and a content block's size."""
        statements = map(markup.check, (body.get("recordDefinition") or {}).values())
        count = sum(not _is_own_id(statement) for statement in statements)
        if count > MAX_RECORD_FIELDS:
            raise ValueError(f"A step may ask for {MAX_RECORD_FIELDS} fields, and this has {count}")
        path = f"{ROOT}/{service_kind(kind)}/instances/{guid(instance_id)}"
        self._connection.call("PUT", path, dict(body))

    def instances(self, kind: str, instance_ids: Iterable[str]) -> dict[str, Json]:
        """Actions, decisions or feeders by dashed id. Those that do not exist are left out."""
        if service_kind(kind) == "contents":
            raise ValueError("Eloqua cannot look up content instances")
        path = f"{ROOT}/{service_kind(kind)}/instances"
        pages = self._connection.search_by_id(path, map(guid, instance_ids))
        items = (item for page in pages for item in page.get("items") or ())
        return {guid(item["uri"].rpartition("/")[2]): item for item in items}

    def set_status(self, entity: Entity, name: str, *, destination: str, status: str) -> str:
        """Start giving one status to every record of an execution, and return the sync's URI.

        That includes records on pages that have not arrived yet.
        """
        bulk = BulkCalls(self._connection)
        uri = bulk.define_update_all(entity, name, destination=destination, status=status)
        return bulk.start_sync(uri)

    def app_status(self, app_id: str) -> str:
        return str(self._connection.call("GET", _app(app_id, "configurations"))["status"])

    def set_app_status(self, app_id: str, status: str) -> None:
        """This affects every site that has installed the app."""
        if status not in APP_STATUSES:
            raise ValueError(f"An app's status is one of {', '.join(APP_STATUSES)}")
        # The PUT replaces the whole registration, so everything else goes back as it came.
        path = _app(app_id, "configurations")
        self._connection.call("PUT", path, self._connection.call("GET", path) | {"status": status})

    def logs(
        self,
        app_id: str,
        *,
        instance_id: str | None = None,
        since: datetime | None = None,
        until: datetime | None = None,
    ) -> Iterator[Json]:
        """Eloqua's calls to the app, newest first. Their `details` hold personal data."""
        params = _scope(instance_id, since, until)
        return self._connection.items(_app(app_id, "logs"), params, size=100)

    def active_executions(
        self, app_id: str, instance_id: str, *, since: datetime, until: datetime | None = None
    ) -> Iterator[Json]:
        params = _scope(instance_id, since, until)
        return self._connection.items(_app(app_id, "activeExecutions"), params)


def _is_own_id(statement: str) -> bool:
    """As {{Contact.Id}} is, and {{Contact.Account.Id}} is not."""
    return statement.count(".") == 1 and statement.endswith(".Id}}")


def _app(app_id: str, resource: str) -> str:
    return f"{ROOT}/apps/{guid(app_id)}/{resource}"


def _scope(instance_id: str | None, since: datetime | None, until: datetime | None) -> Json:
    params = {
        "serviceInstanceId": instance_id and guid(instance_id),
        "startDate": since and since.isoformat(timespec="seconds"),
        "endDate": until and until.isoformat(timespec="seconds"),
    }
    return {name: value for name, value in params.items() if value}
