"""Definitions that take uploaded rows, and the plainest of them: a sync action definition."""

from abc import abstractmethod
from collections.abc import Callable
from functools import partial
from typing import Any, ClassVar

from elqrelay_tools.simulators.eloqua.bulk import report as reasons
from elqrelay_tools.simulators.eloqua.bulk.definitions import Definition
from elqrelay_tools.simulators.eloqua.bulk.entities import Entity
from elqrelay_tools.simulators.eloqua.bulk.report import Rejected, Report
from elqrelay_tools.simulators.eloqua.data import markup
from elqrelay_tools.simulators.eloqua.refusals import invalid
from elqrelay_tools.simulators.eloqua.state.site import SiteState

MAX_UPLOADS = 500
MAX_APP_BATCH = 5000
_ROWS_A_TURN = 10_000

Row = dict[str, str]


class Upload(Definition):
    max_fields = 100

    def __init__(self, site: SiteState, entity: Entity, id: int, body: dict[str, Any]) -> None:
        super().__init__(site, entity, id, body)
        self.staged: list[list[dict[str, Any]]] = []
        self.identifier = ""
        self.flag("isSyncTriggeredOnImport")

    def stage(self, rows: object) -> None:
        if not isinstance(rows, list) or not all(isinstance(row, dict) for row in rows):
            raise invalid("data", "Must be a list of records.")
        if len(self.staged) >= MAX_UPLOADS:
            raise invalid("data", f"Must be synced after at most {MAX_UPLOADS} uploads.")
        if self.steps and len(rows) + sum(map(len, self.staged)) > MAX_APP_BATCH:
            raise invalid(
                "data", f"Must be at most {MAX_APP_BATCH} records for a service instance."
            )
        self.staged.append(rows)

    def begin(self) -> Callable[[Report, bool], list[str]]:
        return partial(self._take, len(self.staged))

    @abstractmethod
    def accept(self, row: Row, bad_fields: list[str]) -> list[int]:
        """Deal with one row, and return its records. Fields left out go in `bad_fields`."""

    def conclude(self, report: Report) -> None:
        """Log what `accept` has done."""

    def identify_by(self, name: object) -> None:
        if not isinstance(name, str) or name not in self.statements:
            raise invalid("identifierFieldName", "Must be the name of one of the fields.", name)
        column = self.column(name, markup.column)
        field = column.field
        if column.via or field.type in ("date", "flag") or (field.id and field.length > 400):
            raise invalid("identifierFieldName", "Must not be a large text, date or Boolean.", name)
        self.identifier, self.identifier_field = name, field

    def unmatched(self) -> Rejected:
        reason = reasons.NO_CONTACT if self.table is self.site.contacts else reasons.UNMATCHED
        return Rejected(reason, self.identifier)

    def _take(self, uploads: int, report: Report, reject_one: bool) -> list[str]:
        with self.site.lock:
            if any(s.service.type == "feeder" and not s.asset.active for s in self.steps):
                report.log(132, "Campaign not active.", level="error")
                return []
            rows = [row for upload in self.staged[:uploads] for row in upload]
            del self.staged[:uploads]
            report.log(130, "Total records staged for import.", len(rows))
            if not rows and not self.needs_no_records:
                report.log(124, "There was no data available to process.", level="warning")
            if extra := ", ".join(sorted(set().union(*rows) - self.statements.keys())):
                message = f"Field ({extra}) is not part of import definition, and will be ignored."
                report.log(111, message, level="warning")
            records = self._accept_all(rows, report, reject_one)
            report.log(1, "Total records processed.", len(rows))
            report.log_rejects()
            self.conclude(report)
            for action in self.actions:
                action.apply(records, report)
        return []

    def _accept_all(
        self, rows: list[dict[str, Any]], report: Report, reject_one: bool
    ) -> list[int]:
        records: list[int] = []
        seen: set[str] = set()
        for index, raw in enumerate(rows, 1):
            if index % _ROWS_A_TURN == 0:
                # A large import takes seconds, so it lets the site's other callers in.
                self.site.lock.wait(0.001)
            row = {name: "" if (v := raw.get(name)) is None else str(v) for name in self.statements}
            bad_fields: list[str] = []
            try:
                if reject_one and index == 1:
                    raise Rejected(reasons.BAD_DATA, self.identifier)
                if self.identifier:
                    self._check_identifier(row[self.identifier].lower(), seen)
                records += self.accept(row, bad_fields)
            except Rejected as rejected:
                report.reject(index, row, rejected.reason, rejected.fields)
            else:
                if bad_fields:
                    report.reject(index, row, reasons.BAD_DATA, bad_fields)
        return records

    def _check_identifier(self, key: str, seen: set[str]) -> None:
        if not key:
            raise Rejected(reasons.MISSING_FIELDS, self.identifier)
        if key in seen:
            raise Rejected(reasons.DUPLICATE, self.identifier)
        seen.add(key)


class SyncActions(Upload):
    kind = "syncActions"
    properties: ClassVar[dict[str, object]] = {
        **dict.fromkeys(("name", "fields", "identifierFieldName", "syncActions")),
        "isSyncTriggeredOnImport": False,
        "dataRetentionDuration": "P7D",
        "autoDeleteDuration": None,
    }

    def __init__(self, site: SiteState, entity: Entity, id: int, body: dict[str, Any]) -> None:
        super().__init__(site, entity, id, body)
        if not self.actions:
            raise invalid("syncActions", "Must name at least one sync action.")
        for name in self.statements:
            self.column(name, markup.column)
        if self.statements:
            self.identify_by(body.get("identifierFieldName"))

    def accept(self, row: Row, bad_fields: list[str]) -> list[int]:
        if not self.identifier:
            return []
        records = self.table.find(self.identifier_field, row[self.identifier])
        if not records:
            raise self.unmatched()
        return records
