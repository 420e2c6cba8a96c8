"""The part of a definition that imports, exports and sync actions share."""

import time
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, ClassVar

from elqrelay_tools.simulators.eloqua import times
from elqrelay_tools.simulators.eloqua.bulk import sync_actions
from elqrelay_tools.simulators.eloqua.bulk.entities import Entity
from elqrelay_tools.simulators.eloqua.bulk.report import Report
from elqrelay_tools.simulators.eloqua.data.markup import Column, MarkupError
from elqrelay_tools.simulators.eloqua.data.tables import Table
from elqrelay_tools.simulators.eloqua.refusals import invalid
from elqrelay_tools.simulators.eloqua.state.site import SiteState
from elqrelay_tools.simulators.eloqua.state.steps import StepState


class Definition(ABC):
    kind: ClassVar[str]
    max_fields: ClassVar[int]
    # The properties that Eloqua answers with, and the defaults of those that have one.
    properties: ClassVar[dict[str, object]]

    def __init__(self, site: SiteState, entity: Entity, id: int, body: dict[str, Any]) -> None:
        self.site = site
        self.entity = entity
        self.table = entity.table
        self.id = id
        self.uri = f"{entity.uri}/{self.kind}/{id}"
        self.body = body
        self.created_at = time.time()
        self.syncing = False
        self.sync_ids: list[int] = []
        if not isinstance(body.get("name"), str) or not 1 <= len(body["name"]) <= 100:
            raise invalid("name", "Must be a string of 1 to 100 characters.", body.get("name"))
        self.statements: dict[str, Any] = body.get("fields") or {}
        if not isinstance(self.statements, dict) or len(self.statements) > self.max_fields:
            raise invalid("fields", f"Must be a mapping of at most {self.max_fields} fields.")
        self.retention = self._duration("dataRetentionDuration", 14 * times.DAY)
        self.deleted_at = self.created_at + self._duration("autoDeleteDuration", float("inf"))
        self.actions = sync_actions.parse(site, self.table, body.get("syncActions"))
        if not self.statements and not self.needs_no_records:
            raise invalid("fields", "Must name at least one field.")
        self.steps: list[StepState] = [action.step for action in self.actions if action.step]

    @property
    def needs_no_records(self) -> bool:
        return self.kind == "syncActions" and any(action.updates_all for action in self.actions)

    @property
    def exists(self) -> bool:
        return time.time() < self.deleted_at

    @abstractmethod
    def begin(self) -> Callable[[Report, bool], list[str]]:
        """The work of a sync that starts now.

        It takes the report and whether to reject a row, and returns exported rows as JSON.
        """

    def describe(self) -> dict[str, Any]:
        shown: dict[str, Any] = {"id": self.id, "parentId": self.table.id} if self.table.id else {}
        for key, default in self.properties.items():
            value = self.body.get(key, default)
            if value is not None:
                shown[key] = value
            if value in ("true", "false") and key != "name":
                shown[key] = self.flag(key)
        if isinstance(shown.get("syncActions"), dict):
            shown["syncActions"] = [shown["syncActions"]]
        user, at = self.site.user, times.stamp(self.created_at)
        return shown | {
            "uri": self.uri,
            "createdBy": user,
            "createdAt": at,
            "updatedBy": user,
            "updatedAt": at,
        }

    def flag(self, key: str) -> bool:
        """The guide's own samples send Booleans as strings."""
        value = str(self.body.get(key) or False).lower()
        if value not in ("true", "false"):
            raise invalid(key, "Must be true or false.", self.body[key])
        return value == "true"

    def column(self, name: str, resolve: Callable[[Table, object], Column]) -> Column:
        try:
            return resolve(self.table, self.statements[name])
        except MarkupError as error:
            raise invalid(name, str(error), self.statements[name]) from None

    def _duration(self, key: str, most: float) -> float:
        text = self.body.get(key) or self.properties.get(key)
        if text is None:
            return most
        seconds = times.duration(text)
        if seconds is None or not times.HOUR <= seconds <= most:
            raise invalid(key, "Must be an ISO 8601 duration within the allowed range.", text)
        return seconds
