"""Imports that match rows to records by an identifier, then update or create them."""

from collections import Counter
from typing import Any, ClassVar

from elqrelay_tools.simulators.eloqua import times
from elqrelay_tools.simulators.eloqua.bulk import report as reasons
from elqrelay_tools.simulators.eloqua.bulk import sync_actions
from elqrelay_tools.simulators.eloqua.bulk.entities import Entity
from elqrelay_tools.simulators.eloqua.bulk.report import Rejected, Report
from elqrelay_tools.simulators.eloqua.bulk.uploads import Row, Upload
from elqrelay_tools.simulators.eloqua.data import markup
from elqrelay_tools.simulators.eloqua.data.markup import Column
from elqrelay_tools.simulators.eloqua.data.tables import Table
from elqrelay_tools.simulators.eloqua.refusals import invalid
from elqrelay_tools.simulators.eloqua.state.site import SiteState
from elqrelay_tools.simulators.eloqua.state.steps import IN_STEP, ExecutionState

PRIORITIES = {"/imports/priorities/100001": "CRM", "/imports/priorities/100002": "Bulk API"}
_RULES = ("always", "ifNewIsNotNull", "ifExistingIsNull", "useFieldRule")
_LOG_LINES = {
    "accounts": ("Accounts", 5, 23),
    "customObjects": ("CustomObject data", 7, 12),
    "events": ("Event data", 77, 79),
    "emailAddresses": ("Email addresses", 33, 35),
    "contacts": ("Contacts", 4, 22),
}


class Import(Upload):
    kind = "imports"
    properties: ClassVar[dict[str, object]] = {
        **dict.fromkeys(("name", "fields", "identifierFieldName", "syncActions", "linkUsers")),
        **dict.fromkeys(("updateRule", "updateRuleByField", "importPriorityUri")),
        **dict.fromkeys(("mapDataCards", "mapDataCardsEntityField", "mapDataCardsSourceField")),
        **dict.fromkeys(("mapDataCardsEntityType", "mapDataCardsCaseSensitiveMatch")),
        "isSyncTriggeredOnImport": False,
        "dataRetentionDuration": "P7D",
        "autoDeleteDuration": None,
        "isUpdatingMultipleMatchedRecords": False,
    }

    def __init__(self, site: SiteState, entity: Entity, id: int, body: dict[str, Any]) -> None:
        super().__init__(site, entity, id, body)
        self._done: Counter[str] = Counter()
        self._at = ""
        self._content: dict[str, ExecutionState] = {}
        self._columns: dict[str, Column] = {}
        self._many = self.flag("isUpdatingMultipleMatchedRecords")
        self._mapping = self._read_mapping() if self.flag("mapDataCards") else None
        # Custom objects and events may leave the identifier out; every row is then a new record.
        if not self.table.id or "identifierFieldName" in body:
            self.identify_by(body.get("identifierFieldName"))
        for name in self.statements:
            self._read_field(name)
        self._keys = {name: c.field.key for name, c in self._columns.items() if not c.via}
        self._rules = self._read_rules()
        if body.get("importPriorityUri") not in (None, *PRIORITIES):
            raise invalid("importPriorityUri", "Must be a priority.", body["importPriorityUri"])
        links_users = any(c.field.key.startswith("User.") for c in self._columns.values())
        if self.flag("linkUsers") != links_users:
            raise invalid("linkUsers", "Must be true when, and only when, a CRM user id is given.")

    def accept(self, row: Row, bad_fields: list[str]) -> list[int]:
        self._at = self._at or times.now()
        values = self._clean(row, bad_fields)
        records = self._matches(row)
        self._check_address_is_free(values, records)
        if records:
            own = {n: v for n, v in values.items() if n in self._keys and n != self.identifier}
            for record in records:
                self.table.update(record, self._changes(record, own), self._at)
            self._done["updated"] += len(records)
        else:
            new = {key: values[name] for name, key in self._keys.items() if name in values}
            records = [self.table.insert(new, self._at)]
            self._done["created"] += 1
        if self._mapping:
            self._map(records, row, values, *self._mapping)
        for name, execution in self._content.items():
            waiting = [record for record in records if execution.records.get(record) in IN_STEP]
            execution.content |= dict.fromkeys(waiting, row[name])
            execution.set_status(waiting, "complete")
        return records

    def conclude(self, report: Report) -> None:
        noun, created, updated = _LOG_LINES.get(self.entity.name, ("Records", 49, 1))
        report.log(created, f"{noun} created.", self._done["created"])
        report.log(updated, f"{noun} updated.", self._done["updated"])
        # Real logs hold this line, which has no message.
        report.log(71, None)
        self._done, self._at = Counter(), ""

    def _read_field(self, name: str) -> None:
        statement = self.statements[name]
        if str(statement).startswith("{{ContentInstance"):
            step, execution = sync_actions.find_instance(self.site, self.table, name, statement)
            assert execution
            self._content[name] = execution
            self.steps.append(step)
            return
        column = self.column(name, markup.column)
        if column.field.read_only:
            if name != self.identifier:
                raise invalid(name, "Must not be a read-only field.", statement)
            return
        if column.via and (not self._mapping or self._mapping[0] != column.via):
            raise invalid(name, "Must belong to the imported or the mapped entity.", statement)
        if any((c.field, c.via) == (column.field, column.via) for c in self._columns.values()):
            raise invalid(name, "Must not be mapped more than once.", statement)
        if column.field.type == "emailAddress" and self._many and name != self.identifier:
            raise invalid("isUpdatingMultipleMatchedRecords", "Must be false to change addresses.")
        self._columns[name] = column

    def _read_rules(self) -> dict[str, str]:
        by_field = self.body.get("updateRuleByField") or {}
        if not isinstance(by_field, dict) or by_field.keys() - self.statements.keys():
            raise invalid("updateRuleByField", "Must name fields of the definition.")
        default = self.body.get("updateRule") or "always"
        for rule in (default, *by_field.values()):
            if rule not in _RULES:
                raise invalid("updateRule", f"Must be one of: {', '.join(_RULES)}.", rule)
        return {name: by_field.get(name, default) for name in self._columns}

    def _read_mapping(self) -> tuple[str, Table, Column, str]:
        kind, source = (self.body.get(f"mapDataCards{k}") for k in ("EntityType", "SourceField"))
        relation = {"Contact": "Contact", "Company": "Account"}.get(str(kind))
        if not self.table.id or not relation:
            raise invalid("mapDataCardsEntityType", "Must be Contact or Company.", kind)
        if str(source) not in self.statements:
            raise invalid("mapDataCardsSourceField", "Must be one of the fields.", source)
        table, statement = self.table.relations[relation], self.body.get("mapDataCardsEntityField")
        try:
            return relation, table, markup.column(table, statement), str(source)
        except markup.MarkupError as error:
            raise invalid("mapDataCardsEntityField", str(error), statement) from None

    def _clean(self, row: Row, bad_fields: list[str]) -> Row:
        values = {}
        for name, column in self._columns.items():
            try:
                values[name] = column.field.clean(row[name])
            except ValueError:
                if column.field.type == "emailAddress":
                    raise Rejected(reasons.BAD_ADDRESS, name) from None
                if name == self.identifier:
                    raise Rejected(reasons.BAD_DATA, name) from None
                bad_fields.append(name)
        return values

    def _matches(self, row: Row) -> list[int]:
        if not self.identifier:
            return []
        records = self.table.find(self.identifier_field, row[self.identifier])
        if not records and self.identifier_field.read_only:
            raise self.unmatched()
        if len(records) > 1 and not self._many:
            raise Rejected(reasons.MULTIPLE_MATCHES, self.identifier)
        return records

    def _check_address_is_free(self, values: Row, records: list[int]) -> None:
        if self.table is not self.site.contacts or self.identifier_field.type == "emailAddress":
            return
        for name, value in values.items():
            field = self._columns[name].field
            is_address = value and field.type == "emailAddress"
            if is_address and self.table.find(field, value) not in ([], records):
                raise Rejected((48, "Contact already exists."), name)

    def _changes(self, record: int, values: Row) -> Row:
        changes = {}
        for name, value in values.items():
            column, rule = self._columns[name], self._rules[name]
            if rule == "ifNewIsNotNull" and not value:
                continue
            if rule == "ifExistingIsNull" and column.read(record):
                continue
            changes[column.field.key] = value
        return changes

    def _map(
        self,
        records: list[int],
        row: Row,
        values: Row,
        relation: str,
        table: Table,
        column: Column,
        source: str,
    ) -> None:
        matches = table.find(column.field, row[source]) if row[source] else []
        if self.flag("mapDataCardsCaseSensitiveMatch"):
            matches = [match for match in matches if column.read(match) == row[source]]
        if not matches:
            return
        theirs = {name: value for name, value in values.items() if self._columns[name].via}
        for record in records:
            self.table.update(record, {f"{relation}.Id": str(matches[0])}, self._at)
            if theirs:
                table.update(matches[0], self._changes(record, theirs), self._at)
