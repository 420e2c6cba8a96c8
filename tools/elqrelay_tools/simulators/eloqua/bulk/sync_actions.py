"""Sync actions: what a sync does with its records, besides reading or writing their fields."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from elqrelay_tools.simulators.eloqua import times
from elqrelay_tools.simulators.eloqua.bulk.report import Report
from elqrelay_tools.simulators.eloqua.data import markup
from elqrelay_tools.simulators.eloqua.data.tables import Table
from elqrelay_tools.simulators.eloqua.refusals import invalid
from elqrelay_tools.simulators.eloqua.state.site import SiteState
from elqrelay_tools.simulators.eloqua.state.steps import IN_STEP, ExecutionState, StepState

MAX_ACTIONS = 10
NOT_IN_WORKFLOW = "Must reference service instance within a workflow"
STATUSES = {
    "action": ("active", "complete", "errored", "invalid", "permission"),
    "decision": ("yes", "no", "errored", "invalid", "permission"),
    "feeder": ("active", "complete", "errored"),
    "content": (),
}


@dataclass(frozen=True)
class SyncAction:
    apply: Callable[[Sequence[int], Report], None]
    step: StepState | None = None
    updates_all: bool = False


def find_instance(
    site: SiteState, table: Table, field: str, statement: object
) -> tuple[StepState, ExecutionState | None]:
    """The step and execution that a statement names. Only a feeder has no execution."""
    named = markup.instance(statement)
    if not named:
        raise invalid(field, "Must be a valid markup statement.", statement)
    kind, id, number = named
    step = site.steps.get(id)
    if not step or step.deleted or step.service.type != kind:
        raise invalid(field, NOT_IN_WORKFLOW, statement)
    if step.table is not table:
        raise invalid(field, f"Must reference a service instance of {table.root}.", statement)
    if kind == "feeder" and number is None:
        return step, None
    if number is None or number not in step.executions:
        raise invalid(field, "Must reference an execution of the service instance.", statement)
    return step, step.executions[number]


def parse(site: SiteState, table: Table, actions: object) -> list[SyncAction]:
    actions = [actions] if isinstance(actions, dict) else actions or []
    if not isinstance(actions, list) or not all(isinstance(one, dict) for one in actions):
        raise invalid("syncActions", "Must be a list of sync actions.")
    if len(actions) > MAX_ACTIONS:
        raise invalid("syncActions", f"Must be at most {MAX_ACTIONS} sync actions.")
    return [_parse(site, table, action) for action in actions]


def _parse(site: SiteState, table: Table, action: dict[str, Any]) -> SyncAction:
    destination = action.get("destination")
    if destination in ("{{GlobalSubscribe}}", "{{Bounceback}}"):
        return _global_status(site, table, action)
    if named := markup.container(destination):
        return _membership(site, table, action, *named)
    step, execution = find_instance(site, table, "destination", destination)
    status = _status(action, STATUSES[step.service.type])
    everything = str(action.get("updateAll")).lower() == "true"
    if everything and not execution:
        raise invalid("updateAll", "Must be used with an execution.")

    def apply(records: Sequence[int], report: Report) -> None:
        if execution and everything:
            moved = execution.set_status(list(execution.records), status)
        elif execution:
            stands = execution.records
            execution.late_reports += [(r, status) for r in records if stands.get(r) not in IN_STEP]
            moved = execution.set_status(records, status)
        else:
            moved = len(records)
            step.fed += records if status == "complete" else ()
        message = f"Updated members status to {status} in service instance {destination}."
        report.log(128, message, moved)

    return SyncAction(apply, step, everything)


def _status(action: dict[str, Any], allowed: Sequence[str]) -> str:
    if action.get("action") != "setStatus":
        raise invalid("action", "Must be setStatus for this destination.", action.get("action"))
    if action.get("status") not in allowed:
        raise invalid("status", f"Must be one of: {', '.join(allowed)}.", action.get("status"))
    return str(action["status"])


def _membership(
    site: SiteState, table: Table, action: dict[str, Any], kind: str, id: int
) -> SyncAction:
    asset = site.assets[kind].get(id)
    owner = site.accounts if kind == "AccountList" else site.contacts
    if not asset or table is not owner or kind in ("ContactFilter", "ContactSegment"):
        raise invalid("destination", "Must reference an existing list.", action["destination"])
    if kind == "EmailGroup":
        joins = _status(action, ("subscribed", "unsubscribed")) == "subscribed"
    elif action.get("action") in ("add", "remove"):
        joins = action["action"] == "add"
    else:
        raise invalid("action", "Must be add or remove for a list.", action.get("action"))
    code = {"EmailGroup": (116, 115), "AccountList": (117, 114), "ContactList": (118, 119)}[kind]

    def apply(records: Sequence[int], report: Report) -> None:
        (asset.members.update if joins else asset.members.difference_update)(records)
        report.log(code[joins], f"Changed the members of {kind} ({id}).", len(records))

    return SyncAction(apply)


def _global_status(site: SiteState, table: Table, action: dict[str, Any]) -> SyncAction:
    allowed = {
        ("Contact", "{{GlobalSubscribe}}"): ("subscribed", "unsubscribed"),
        ("EmailAddress", "{{GlobalSubscribe}}"): ("unsubscribed",),
        ("EmailAddress", "{{Bounceback}}"): ("bounced",),
    }.get((table.root, action["destination"]))
    if not allowed:
        raise invalid("destination", f"Must apply to {table.root}.", action["destination"])
    status = _status(action, allowed)
    code, key, value = {
        "subscribed": (138, "Email.IsSubscribed", "1"),
        "unsubscribed": (17, "Email.IsSubscribed", "0"),
        "bounced": (16, "Email.IsBounced", "1"),
    }[status]

    def apply(records: Sequence[int], report: Report) -> None:
        contacts, at = site.contacts, times.now()
        if table is not contacts:
            addresses = list(map(table.reader(table.field("EmailAddress")), records))
            for address in addresses:
                site.address_statuses[address.lower()].add(status)
            field = contacts.field("C_EmailAddress")
            records = [found for address in addresses for found in contacts.find(field, address)]
        for record in records:
            contacts.update(record, {key: value}, at)
        report.log(code, f"Contacts email marked as {status}.", len(records))

    return SyncAction(apply)
