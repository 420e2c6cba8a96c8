"""Export definitions: which records they select, and the rows that a sync makes of them."""

import itertools
import json
import time
from collections.abc import Callable, Collection, Iterable
from dataclasses import replace
from typing import Any, ClassVar

from elqrelay_tools.simulators.eloqua import times
from elqrelay_tools.simulators.eloqua.bulk import sync_actions
from elqrelay_tools.simulators.eloqua.bulk.definitions import Definition
from elqrelay_tools.simulators.eloqua.bulk.entities import Entity
from elqrelay_tools.simulators.eloqua.bulk.report import Report
from elqrelay_tools.simulators.eloqua.data import filters, markup
from elqrelay_tools.simulators.eloqua.data.filters import FilterError, Test
from elqrelay_tools.simulators.eloqua.refusals import invalid
from elqrelay_tools.simulators.eloqua.state.site import SiteState
from elqrelay_tools.simulators.eloqua.state.steps import ExecutionState

MAX_ACTIVITY_CONTACT_FIELDS = 10
CAMPAIGN_RESPONSE_DAYS = 30
_ACTIVITY_TYPE = "{{Activity.Type}}"

Predicate = Callable[[int], bool]


class Export(Definition):
    kind = "exports"
    max_fields = 250
    properties: ClassVar[dict[str, object]] = {
        **dict.fromkeys(("name", "fields", "filter", "syncActions", "maxRecords")),
        "dataRetentionDuration": "PT12H",
        **dict.fromkeys(("autoDeleteDuration", "areSystemTimestampsInUTC")),
    }

    def __init__(self, site: SiteState, entity: Entity, id: int, body: dict[str, Any]) -> None:
        super().__init__(site, entity, id, body)
        if len(set(map(str, self.statements.values()))) < len(self.statements):
            raise invalid("fields", "Must not contain duplicate statements.")
        self._utc = self.flag("areSystemTimestampsInUTC")
        self._execution: ExecutionState | None = None
        self._most = body.get("maxRecords")
        if self._most is not None and (not isinstance(self._most, int) or self._most < 1):
            raise invalid("maxRecords", "Must be a positive integer.", self._most)
        try:
            self._groups = filters.parse(str(body["filter"])) if body.get("filter") else []
            if entity.name == "activities":
                self._choose_activity_type()
            self._predicates()
            if entity.name == "campaignResponses":
                self._check_campaign_responses()
        except (FilterError, markup.MarkupError) as error:
            raise invalid("filter", str(error), body.get("filter")) from None
        through_contact = [c for c in self._columns() if c.via == "Contact"]
        if entity.name == "activities" and len(through_contact) > MAX_ACTIVITY_CONTACT_FIELDS:
            raise invalid(
                "fields", f"Must have at most {MAX_ACTIVITY_CONTACT_FIELDS} contact fields."
            )

    def begin(self) -> Callable[[Report, bool], list[str]]:
        return self._export

    def _export(self, report: Report, reject_one: bool) -> list[str]:
        with self.site.lock:
            chosen: Iterable[int] = self._candidates()
            predicates, columns = self._predicates(), self._columns()
        # A large export takes seconds, in which the site must go on answering.
        for predicate in predicates:
            chosen = filter(predicate, chosen)
        records = list(itertools.islice(chosen, self._most))
        if self.entity.name == "activities":
            del records[self.site.activity_limit :]
        encode = json.encoder.encode_basestring_ascii
        shape = ",".join(encode(name).replace("%", "%%") + ":%s" for name in self.statements)
        values = [map(encode, map(column.read, records)) for column in columns]
        rows = list(map(f"{{{shape}}}".__mod__, zip(*values, strict=True)))
        report.log(102, "Successfully exported members to csv file.", len(rows))
        with self.site.lock:
            for action in self.actions:
                action.apply(records, report)
        return rows

    def _columns(self) -> list[markup.Column]:
        return [
            self.column(name, markup.combination).in_zone(self._utc).with_flags(self.site.flags)
            for name in self.statements
        ]

    def _candidates(self) -> Collection[int]:
        """One execution's export must not cost a pass over every contact."""
        if self._execution and self._execution.step.table is self.table:
            return [record for record in self._execution.records if record in self.table]
        return self.table.ids()

    def _predicates(self) -> list[Predicate]:
        predicates = [_any([self._predicate(t, len(g) == 1) for t in g]) for g in self._groups]
        if self.entity.name == "campaignResponses":
            sent = self.table.reader(self.table.field("IntegrationReturnValue"))
            created = self.table.reader(self.table.field("CreatedAt"))
            oldest = _oldest_response()
            predicates.append(lambda record: not sent(record) and created(record) >= oldest)
        return predicates

    def _predicate(self, test: Test, binding: bool) -> Predicate:
        if test.negated:
            holds = self._predicate(replace(test, negated=False), binding=False)
            return lambda record: not holds(record)
        if test.operator == "STATUS":
            return self._status(test, binding)
        if test.operator == "EXISTS":
            kind, id = markup.container(test.statement) or ("", 0)
            asset = self.site.assets[kind].get(id)
            if not asset or not kind.startswith(self.table.root):
                raise FilterError(f"Must reference an existing list of {self.entity.name}.")
            return asset.members.__contains__
        column = markup.column(self.table, test.statement)
        if self.entity.name == "activities" and column.via == "Contact":
            raise FilterError("Must not filter activities by a contact field.")
        return filters.comparison(test, column, utc=self._utc)

    def _status(self, test: Test, binding: bool) -> Predicate:
        of_responses = self.entity.name == "campaignResponses"
        table = self.site.contacts if of_responses else self.table
        step, execution = sync_actions.find_instance(self.site, table, "filter", test.statement)
        if test.value not in ("pending", "active", "complete", "errored", "invalid", "permission"):
            raise FilterError("Must compare STATUS with a known status.")
        if step not in self.steps:
            self.steps.append(step)
        if not execution:
            return set(step.fed if test.value == "complete" else ()).__contains__
        if binding:
            self._execution = execution
        status = execution.records.get
        if of_responses:
            contact = self.table.reader(self.table.field("Contact.Id"))
            return lambda record: status(int(contact(record) or 0)) == test.value
        return lambda record: status(record) == test.value

    def _choose_activity_type(self) -> None:
        if any(len(group) > 1 or group[0].negated for group in self._groups):
            raise FilterError("Must have the form A AND B AND C for activities.")
        tests = [test for (test,) in self._groups if test.statement == _ACTIVITY_TYPE]
        if (
            len(tests) != 1
            or tests[0].operator != "="
            or tests[0].value not in self.site.activities
        ):
            raise FilterError("Must name one known activity type.")
        self.table = self.site.activities[tests[0].value]
        self._groups.remove(tests)

    def _check_campaign_responses(self) -> None:
        if not self._execution or self._execution.step is not self.site.campaign_response_step:
            raise FilterError("Must name an execution of the step that takes campaign responses.")
        for test in itertools.chain(*self._groups):
            is_date = test.statement == "{{CampaignResponse.CreatedAt}}" and test.operator != "~"
            if is_date and test.value and times.parse(test.value) < _oldest_response():
                raise FilterError(f"Must not go back more than {CAMPAIGN_RESPONSE_DAYS} days.")


def _oldest_response() -> str:
    return times.parse(times.stamp(time.time() - CAMPAIGN_RESPONSE_DAYS * times.DAY))


def _any(predicates: list[Predicate]) -> Predicate:
    if len(predicates) == 1:
        return predicates[0]
    return lambda record: any(predicate(record) for predicate in predicates)
