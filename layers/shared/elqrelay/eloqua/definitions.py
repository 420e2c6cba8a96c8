"""The bodies of Bulk definitions, checked against Eloqua's limits before any call."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypedDict

from elqrelay.eloqua import filters, markup
from elqrelay.eloqua.entities import (
    CAMPAIGN_RESPONSES,
    EMAIL_ADDRESSES,
    OPPORTUNITY_CONTACTS,
    Entity,
)

MAX_NAME = 100
MAX_FIELDS = {"imports": 100, "exports": 250}
MAX_ACTIVITY_CONTACT_FIELDS = 10
MAX_SYNC_ACTIONS = 10
UPDATE_RULES = ("always", "ifNewIsNotNull", "ifExistingIsNull", "useFieldRule")

# A leftover definition stops the customer from deleting its fields. Three days outlast the
# longest sync and an outage, and an export's rows are kept as long as its definition.
LIFETIME = "P3D"

_CONTENT = re.compile(r"\{\{ContentInstance\([0-9a-fA-F]{32}\)\.Execution\[[1-9][0-9]*\]\}\}")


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


@dataclass(frozen=True)
class Link:
    """Ties each imported record to the contact or account whose `field` equals its `column`."""

    column: str
    field: str
    case_sensitive: bool = False

    def body(self, entity: Entity) -> dict[str, Any]:
        kind = {"{{Contact": "Contact", "{{Account": "Company"}.get(self.field.split(".")[0])
        if not kind or not entity.root.startswith(("CustomObject", "Event")):
            raise ValueError("A link ties a custom object or event to a contact or account field")
        return {
            "mapDataCards": True,
            "mapDataCardsEntityType": kind,
            "mapDataCardsEntityField": markup.check(self.field),
            "mapDataCardsSourceField": self.column,
            "mapDataCardsCaseSensitiveMatch": self.case_sensitive,
        }


class ImportOptions(TypedDict, total=False):
    sync_actions: Sequence[SyncAction]
    update_rule: str | None
    update_rule_by_field: Mapping[str, str]
    update_all_matches: bool
    priority: str | None
    link: Link | None
    service_instance: str | None


def for_sync_action(
    entity: Entity, name: str, action: SyncAction, identifier: str | None = None
) -> dict[str, Any]:
    return _named(entity, "syncActions", name) | {
        "fields": {"id": markup.check(identifier) if identifier else entity.id_field},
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
    options: ImportOptions,
) -> dict[str, Any]:
    if unknown := options.keys() - ImportOptions.__annotations__.keys():
        raise TypeError(f"An import has no option {min(unknown)!r}")
    actions, by_field = options.get("sync_actions", ()), options.get("update_rule_by_field", {})
    rule, link = options.get("update_rule"), options.get("link")
    for column in (identifier, link and link.column, *by_field):
        if column and column not in fields:
            raise ValueError(f"{column!r} must be one of the import's fields")
    if not {rule or "always", *by_field.values()} <= set(UPDATE_RULES):
        raise ValueError(f"An update rule must be one of {', '.join(UPDATE_RULES)}")
    if len(actions) > MAX_SYNC_ACTIONS:
        raise ValueError(f"An import may have {MAX_SYNC_ACTIONS} sync actions")
    if entity == EMAIL_ADDRESSES and not actions:
        raise ValueError("Email addresses can only be imported with a sync action")
    instance = options.get("service_instance")
    if entity == CAMPAIGN_RESPONSES and not instance:
        raise ValueError("Campaign responses can only be imported for a service instance")
    optional = {
        "identifierFieldName": identifier,
        "updateRule": rule,
        "updateRuleByField": dict(by_field),
        "syncActions": [action.body() for action in actions],
        "importPriorityUri": options.get("priority"),
        "isUpdatingMultipleMatchedRecords": options.get("update_all_matches"),
        "serviceInstanceId": instance and markup.guid(instance),
        "linkUsers": any(s.startswith("{{Account.User.") for s in fields.values()),
    }
    return (
        _named(entity, "imports", name)
        | {"fields": _fields("imports", fields), "isSyncTriggeredOnImport": False}
        | {key: value for key, value in optional.items() if value}
        | (link.body(entity) if link else {})
        | (_opportunity_link(fields) if entity == OPPORTUNITY_CONTACTS else {})
    )


def _opportunity_link(fields: Mapping[str, str]) -> dict[str, Any]:
    columns = {statement.split(".")[1].strip("}"): name for name, statement in fields.items()}
    kind = "Contact" if "Contact" in columns else "Account"
    if len(fields) != 2 or columns.keys() != {"Id", kind}:
        raise ValueError("Linking takes two fields: the opportunity's id, and a contact or account")
    return {
        "linkOpportunitiesEntityType": kind,
        "linkOpportunitiesMatchFieldName": columns["Id"],
        "linkOpportunitiesSourceField": columns[kind],
        "linkOpportunitiesCaseSensitiveMatchField": False,
        "linkOpportunitiesCaseSensitiveSourceField": False,
        "linkOpportunitiesMultipleSourceMatches": True,
    }


def for_export(
    entity: Entity,
    name: str,
    fields: Mapping[str, str],
    filter: filters.Filter | str | None,
    utc: bool,
) -> dict[str, Any]:
    body = _named(entity, "exports", name)
    body |= {"fields": _fields("exports", fields), "dataRetentionDuration": LIFETIME}
    tests = [str(filter)] if filter is not None else []
    if entity.activity_type:
        linked = sum(s.startswith("{{Activity.Contact.Field") for s in fields.values())
        if linked > MAX_ACTIVITY_CONTACT_FIELDS:
            raise ValueError(
                f"An activity export may have {MAX_ACTIVITY_CONTACT_FIELDS} contact fields, "
                f"and this has {linked}"
            )
        tests.insert(0, str(filters.where("{{Activity.Type}}", "=", entity.activity_type)))
    if tests:
        text = filters.check(" AND ".join(tests), activities=bool(entity.activity_type))
        container = re.search(r"EXISTS\s*\(\s*'\{\{(Contact|Account)", text, re.I)
        if container and container[1] != entity.root:
            raise ValueError(f"EXISTS on that list cannot filter {entity.name}")
        body["filter"] = text
    return body | {"areSystemTimestampsInUTC": True} if utc else body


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
    # An email's content is imported as though its execution were a field of the contact.
    return {
        name: text if kind == "imports" and _CONTENT.fullmatch(text) else markup.check(text)
        for name, text in fields.items()
    }
