"""The bodies of Bulk definitions, checked against Eloqua's limits before any call."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from elqrelay.eloqua import filters, markup
from elqrelay.eloqua.entities import Entity

MAX_NAME = 100
MAX_FIELDS = {"imports": 100, "exports": 250}
MAX_ACTIVITY_CONTACT_FIELDS = 10
UPDATE_RULES = ("always", "ifNewIsNotNull", "ifExistingIsNull", "useFieldRule")

# A leftover definition stops the customer from deleting its fields. Three days outlast the
# longest sync and an outage, and an export's rows are kept as long as its definition.
LIFETIME = "P3D"


@dataclass(frozen=True)
class SyncAction:
    destination: str
    action: str = "setStatus"
    status: str | None = None

    def __post_init__(self) -> None:
        if self.action not in ("setStatus", "add", "remove"):
            raise ValueError(f"{self.action!r} is not a sync action: use setStatus, add or remove")
        if (self.action == "setStatus") != bool(self.status):
            raise ValueError("setStatus needs a status, and add and remove take none")

    def body(self) -> dict[str, Any]:
        body = {"destination": self.destination, "action": self.action}
        return body | {"status": self.status} if self.status else body


def for_sync_action(entity: Entity, name: str, action: SyncAction) -> dict[str, Any]:
    return _named(entity, "syncActions", name) | {
        "fields": {"id": entity.id_field},
        "identifierFieldName": "id",
        "isSyncTriggeredOnImport": False,
        "syncActions": [action.body()],
    }


def for_update_all(entity: Entity, name: str, action: SyncAction) -> dict[str, Any]:
    if ".Execution[" not in action.destination:
        raise ValueError("A status for all records needs an execution as its destination")
    return _named(entity, "syncActions", name) | {
        "syncActions": [action.body() | {"updateAll": True}]
    }


def for_import(
    entity: Entity,
    name: str,
    fields: Mapping[str, str],
    identifier: str | None,
    sync_actions: Sequence[SyncAction],
    update_rule: str | None,
) -> dict[str, Any]:
    body = _named(entity, "imports", name)
    body |= {"fields": _fields("imports", fields), "isSyncTriggeredOnImport": False}
    if identifier is not None:
        if identifier not in fields:
            raise ValueError(f"The identifier {identifier!r} must be one of the import's fields")
        body["identifierFieldName"] = identifier
    if update_rule is not None:
        if update_rule not in UPDATE_RULES:
            raise ValueError(f"The update rule must be one of {', '.join(UPDATE_RULES)}")
        body["updateRule"] = update_rule
    if sync_actions:
        body["syncActions"] = [action.body() for action in sync_actions]
    return body


def for_export(
    entity: Entity, name: str, fields: Mapping[str, str], filter: filters.Filter | str | None
) -> dict[str, Any]:
    body = _named(entity, "exports", name)
    body |= {"fields": _fields("exports", fields), "dataRetentionDuration": LIFETIME}
    text = "" if filter is None else str(filter)
    if entity.activity_type:
        linked = sum(s.startswith("{{Activity.Contact.Field") for s in fields.values())
        if linked > MAX_ACTIVITY_CONTACT_FIELDS:
            raise ValueError(
                f"An activity export may have {MAX_ACTIVITY_CONTACT_FIELDS} contact fields, "
                f"and this has {linked}"
            )
        of_type = str(filters.where("{{Activity.Type}}", "=", entity.activity_type))
        text = f"{of_type} AND {text}" if text else of_type
    if text:
        body["filter"] = filters.check(text, activities=bool(entity.activity_type))
    return body


def require(entity: Entity, kind: str) -> None:
    if kind not in entity.allows:
        raise ValueError(f"Eloqua has no {kind} for {entity.name}")


def _named(entity: Entity, kind: str, name: str) -> dict[str, Any]:
    require(entity, kind)
    if not name.strip():
        raise ValueError("A definition needs a name")
    return {"name": name[:MAX_NAME], "autoDeleteDuration": LIFETIME}


def _fields(kind: str, fields: Mapping[str, str]) -> dict[str, str]:
    if not 0 < len(fields) <= MAX_FIELDS[kind]:
        raise ValueError(
            f"Eloqua's {kind} take 1 to {MAX_FIELDS[kind]} fields, and this has {len(fields)}"
        )
    return {name: markup.check(statement) for name, statement in fields.items()}
