"""The Cloud API: an app's service instances."""

from collections.abc import Mapping

from elqrelay.eloqua.bulk import Bulk
from elqrelay.eloqua.connection import Connection
from elqrelay.eloqua.entities import Entity
from elqrelay.eloqua.markup import guid, service_kind

ROOT = "/api/cloud/1.0"


class Cloud:
    def __init__(self, connection: Connection) -> None:
        self._connection = connection

    def update_instance(self, kind: str, instance_id: str, body: Mapping[str, object]) -> None:
        path = f"{ROOT}/{service_kind(kind)}/instances/{guid(instance_id)}"
        self._connection.call("PUT", path, dict(body))

    def set_status(self, entity: Entity, name: str, *, destination: str, status: str) -> str:
        """Start giving one status to every record of an execution, and return the sync's URI.

        That includes records on pages that have not arrived yet.
        """
        bulk = Bulk(self._connection)
        return bulk.start_sync(
            bulk.define_update_all(entity, name, destination=destination, status=status)
        )
