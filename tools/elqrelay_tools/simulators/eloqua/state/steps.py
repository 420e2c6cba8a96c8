"""A step's settings, and where each record of its executions stands."""

import threading
import time
import uuid
from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any

from elqrelay_tools.simulators.eloqua.appcloud.registration import Service
from elqrelay_tools.simulators.eloqua.data import markup
from elqrelay_tools.simulators.eloqua.data.database import Asset
from elqrelay_tools.simulators.eloqua.data.tables import Table
from elqrelay_tools.simulators.eloqua.refusals import invalid

IN_STEP = ("pending", "active")
MAX_FIELDS = 249
DISPLAY = ("height", "width", "editorImageUrl")


class StepState:
    def __init__(
        self, install_id: str, service: Service, asset: Asset, table: Table, page_size: int
    ) -> None:
        self.id = str(uuid.uuid4())
        self.install_id = install_id
        self.service = service
        self.asset = asset
        self.table = table
        self.records_per_notification = page_size
        self.record_definition: dict[str, str] = {}
        self.requires_configuration = False
        self.display: dict[str, Any] = {}
        self.executions: Mapping[int, ExecutionState] = {}
        self.fed: list[int] = []
        self.deleted = False
        self.created_at = self.updated_at = time.time()

    @property
    def bare_id(self) -> str:
        return self.id.replace("-", "")

    def update(self, body: Mapping[str, Any]) -> None:
        """Take the settings in an answer to create or copy, or in a call to the Cloud API."""
        definition = body.get("recordDefinition")
        if definition is not None:
            if not isinstance(definition, dict) or len(definition) > MAX_FIELDS:
                raise invalid("recordDefinition", f"Must be at most {MAX_FIELDS} fields.")
            for statement in definition.values():
                try:
                    markup.combination(self.table, statement)
                except markup.MarkupError as error:
                    raise invalid("recordDefinition", str(error), statement) from None
        required = body.get("requiresConfiguration", self.requires_configuration)
        if not isinstance(required, bool):
            raise invalid("requiresConfiguration", "Must be true or false.", required)
        self.record_definition = self.record_definition if definition is None else definition
        self.requires_configuration = required
        self.display |= {key: body[key] for key in DISPLAY if key in body}
        self.updated_at = time.time()


class ExecutionState:
    def __init__(
        self, step: StepState, id: int, records: Iterable[int], lock: threading.Condition
    ) -> None:
        self.step = step
        self.id = id
        self.created_at = time.time()
        self.records = dict.fromkeys(records, "pending")
        self.waiting = len(self.records)
        self.content: dict[int, str] = {}
        self.late_reports: list[tuple[int, str]] = []
        self._lock = lock

    def statuses(self) -> dict[int, str]:
        """Where each record stands. One that is being processed counts as pending."""
        with self._lock:
            return {id: "pending" if s in IN_STEP else s for id, s in self.records.items()}

    def counts(self) -> Counter[str]:
        return Counter(self.statuses().values())

    def wait(self, timeout: float = 60) -> dict[int, str]:
        """The statuses, once no record is pending."""
        with self._lock:
            if not self._lock.wait_for(lambda: not self.waiting, timeout):
                raise TimeoutError(f"After {timeout} s the records stand at {dict(self.counts())}")
            return self.statuses()

    def set_status(self, records: Iterable[int], status: str) -> int:
        """Move those of the records that are still in the step, and count them."""
        moved = 0
        with self._lock:
            for record in records:
                if self.records.get(record) in IN_STEP:
                    self.records[record] = status
                    moved += 1
            if status not in IN_STEP:
                self.waiting -= moved
                self._lock.notify_all()
        return moved
