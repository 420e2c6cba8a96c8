"""Turns outcomes into the syncs that tell Eloqua: one for each status and set of written fields."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field

from elqrelay.eloqua import Eloqua, SyncAction, markup
from elqrelay.outcome import Outcome, Result
from elqrelay.reporting.syncs import SyncRequest, definition_name
from elqrelay.sdk.fields import ID, entity
from elqrelay.store.instances import Instance
from elqrelay.store.journal import Journal
from elqrelay.store.pages import ERASED, Page, Values

STATUS = {
    Outcome.DONE: "complete",
    Outcome.SUPPRESSED: "complete",
    Outcome.REJECTED: "errored",
    Outcome.UNKNOWN: "errored",
    Outcome.MISCONFIGURED: "invalid",
    Outcome.FORBIDDEN: "permission",
}
MAX_WEIGHT = 8_000_000  # characters of values in one sync, which is held in memory to be uploaded


@dataclass
class Group:
    """Records that one sync can report. `written` is the markup of the fields that it imports."""

    status: str
    written: tuple[str, ...]
    positions: list[int] = field(default_factory=list)
    weight: float = 0

    @property
    def columns(self) -> dict[str, str]:
        return {f"f{number}": statement for number, statement in enumerate(self.written)}


def groups(
    page: Page,
    instance: Instance,
    records: list[Values],
    results: Mapping[int, Result],
    journal: Journal,
) -> list[Group]:
    """The same results always give the same groups, in the same order."""
    found: list[Group] = []
    filling: dict[tuple[str, tuple[str, ...]], Group] = {}
    weights = journal.weights()
    for position, result in sorted(results.items()):
        status, values = _report(page, instance, result)
        # Eloqua has no record to move for a feeder's failed row, and takes no status for content.
        if not records[position][ID] or (instance.kind in ("feeder", "content") and not values):
            continue
        kind = status, tuple(values)
        if kind not in filling or filling[kind].weight > MAX_WEIGHT:
            filling[kind] = Group(*kind)
            found.append(filling[kind])
        filling[kind].positions.append(position)
        filling[kind].weight += weights[position] if values else 0
    return found


def request(
    page: Page,
    instance: Instance,
    group: Group,
    records: list[Values],
    in_full: Callable[[list[int]], Iterator[Result]],
) -> SyncRequest:
    """`in_full` gives some positions' results with their values."""
    of, name = entity(instance.custom_object), definition_name(page, group.status)
    to, feeds = _destination(page, instance), instance.kind == "feeder"

    def sync_action(eloqua: Eloqua) -> str:
        return eloqua.bulk.define_sync_action(of, name, destination=to, status=group.status)

    def an_import(eloqua: Eloqua) -> str:
        return eloqua.bulk.define_import(
            of,
            name,
            group.columns if feeds else {"id": of.id_field, **group.columns},
            identifier="f0" if feeds else "id",
            # Importing the content is all the answer that an email needs. An action's status
            # follows the import: set here, it would move a record whose values are refused.
            sync_actions=[SyncAction(to, status=group.status)] if feeds else [],
            update_rule="always",
        )

    def ids() -> Iterator[Values]:
        return ({"id": records[position][ID]} for position in group.positions)

    def rows() -> Iterator[Values]:
        for at, result in zip(group.positions, in_full(group.positions), strict=True):
            row = dict(zip(group.columns, _report(page, instance, result)[1].values(), strict=True))
            # An erased row keeps its place, but names no record whose fields it could blank.
            is_nobodys = ERASED in records[at] and instance.kind == "action"
            yield row if feeds else {"id": "" if is_nobodys else records[at][ID]} | row

    if group.written:
        return SyncRequest("imports", an_import, rows)
    return SyncRequest("syncActions", sync_action, ids)


def for_whole_execution(page: Page, instance: Instance) -> SyncRequest:
    """Gives one status to every record of the execution, without knowing which they are."""
    of, status = entity(instance.custom_object), STATUS[Outcome(page.blanket)]
    name, to = definition_name(page, status), _destination(page, instance)
    return SyncRequest(
        "syncActions", lambda on: on.bulk.define_update_all(of, name, destination=to, status=status)
    )


def _report(page: Page, instance: Instance, result: Result) -> tuple[str, Mapping[str, str]]:
    status = STATUS[result.outcome or Outcome.UNKNOWN]
    if status != "complete":
        return status, {}
    if instance.kind == "decision":
        return "yes" if result.value else "no", {}
    if instance.kind == "content":
        return status, {_destination(page, instance): str(result.value or "")}
    return status, result.value if isinstance(result.value, Mapping) else {}


def _destination(page: Page, instance: Instance) -> str:
    execution = None if instance.kind == "feeder" else page.execution
    return markup.destination(instance.kind, instance.id, execution)
