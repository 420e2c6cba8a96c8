"""The Bulk API's read-only listings: fields, custom objects, events, lists and priorities."""

from typing import Any

from flask import Blueprint
from flask.typing import ResponseReturnValue

from elqrelay_tools.simulators.eloqua import times
from elqrelay_tools.simulators.eloqua.apis import wire
from elqrelay_tools.simulators.eloqua.bulk import entities
from elqrelay_tools.simulators.eloqua.bulk.imports import PRIORITIES
from elqrelay_tools.simulators.eloqua.data.tables import Field, Table
from elqrelay_tools.simulators.eloqua.refusals import Refusal

api = Blueprint("catalogue", __name__)

_ALWAYS = dict.fromkeys(("createdAt", "updatedAt"), "1900-01-01T05:00:00.0000000Z")
_CONTAINERS = {
    "contacts/lists": "ContactList",
    "contacts/filters": "ContactFilter",
    "contacts/segments": "ContactSegment",
    "accounts/lists": "AccountList",
    "emailGroups": "EmailGroup",
}


@api.get("/<entity:path>/fields")
@api.get("/<entity:path>/fields/<int:id>")
def fields(path: str, id: int | None = None) -> ResponseReturnValue:
    if path == "activities":
        return _answer(_activity_fields(), id)
    entity = entities.find(wire.current_site(), path)
    return _answer([_field(entity.uri, entity.table, field) for field in entity.table.fields], id)


@api.get("/campaigns/fields")
def campaign_fields() -> ResponseReturnValue:
    table = wire.current_site().campaigns
    return wire.listing([_field("/campaigns", table, field) for field in table.fields])


@api.get("/<any(customobjects,events):kind>")
@api.get("/<any(customobjects,events):kind>/<int:id>")
def data_cards(kind: str, id: int | None = None) -> ResponseReturnValue:
    site = wire.current_site()
    name, tables = (
        (kind, site.events) if kind == "events" else ("customObjects", site.custom_objects)
    )
    items = [
        {"name": t.name, "statement": "{{" + t.root + "}}", "uri": f"/{name}/{t.id}", **_ALWAYS}
        for t in tables.values()
    ]
    return _answer(items, id)


@api.get("/imports/priorities")
@api.get("/imports/priorities/<int:id>")
def priorities(id: int | None = None) -> ResponseReturnValue:
    return _answer([{"name": name, "uri": uri, **_ALWAYS} for uri, name in PRIORITIES.items()], id)


def containers(path: str, id: int | None = None) -> ResponseReturnValue:
    items = [
        {
            "name": asset.name,
            "count": len(asset.members),
            "statement": "{{" + f"{asset.type}[{asset.id}]" + "}}",
            "uri": f"/{path}/{asset.id}",
            "createdAt": times.stamp(asset.created_at),
            "updatedAt": times.stamp(asset.updated_at),
        }
        for asset in wire.current_site().assets[_CONTAINERS[path]].values()
    ]
    return _answer(items, id)


for _path in _CONTAINERS:
    for _rule in (f"/{_path.lower()}", f"/{_path.lower()}/<int:id>"):
        api.add_url_rule(_rule, view_func=containers, defaults={"path": _path})


def _answer(items: list[dict[str, Any]], id: int | None) -> dict[str, Any]:
    if id is None:
        return wire.listing(items)
    for item in items:
        if item.get("uri", "").endswith(f"/{id}"):
            return item
    raise Refusal(404)


def _field(uri: str, table: Table, field: Field) -> dict[str, Any]:
    is_address = field.type == "emailAddress"
    return {
        "name": field.name,
        "internalName": field.key,
        "dataType": field.type,
        "hasReadOnlyConstraint": field.read_only,
        "hasNotNullConstraint": is_address,
        "hasUniquenessConstraint": is_address,
        "statement": table.statement(field.key),
        "uri": f"{uri}/fields/{field.id}",
        **_ALWAYS,
    }


def _activity_fields() -> list[dict[str, Any]]:
    wanted = wire.argument("activityType")
    items: dict[str, dict[str, Any]] = {}
    for kind, table in wire.current_site().activities.items():
        if wanted not in (None, kind):
            continue
        for field in dict.fromkeys(table.paths.values()):
            attribute = "{{Activity." + field.key + "}}"
            item = {
                "name": field.key,
                "internalName": field.key.replace(".", ""),
                "dataType": field.type,
                "statement": table.statement(field.key) if field in table.fields else attribute,
                "activityTypes": [],
            }
            items.setdefault(field.key, item)["activityTypes"].append(kind)
    return list(items.values())
