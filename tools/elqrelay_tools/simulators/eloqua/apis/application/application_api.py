"""The routes of the Application API. A collection's path is its member's path, in the plural."""

import re
from collections.abc import Sequence

from flask import Blueprint, request
from flask.typing import ResponseReturnValue

from elqrelay_tools.simulators.eloqua.apis import wire
from elqrelay_tools.simulators.eloqua.apis.application import deployments, resources, search
from elqrelay_tools.simulators.eloqua.apis.application.resources import (
    Assets,
    Records,
    Resource,
    refuse,
)
from elqrelay_tools.simulators.eloqua.refusals import Refusal

MAX_IDS = 200

api = Blueprint("application", __name__, url_prefix="/api/rest/<any('1.0','2.0'):version>")
api.register_blueprint(deployments.api)

_ASSETS = {
    "campaign": "Campaign",
    "program": "Program",
    "email": "Email",
    "email/group": "EmailGroup",
    "form": "Form",
    "landingpage": "LandingPage",
    "image": "ImageFile",
    "contentsection": "ContentSection",
    "optionlist": "OptionList",
    "contact/list": "ContactList",
    "contact/filter": "ContactFilter",
    "contact/segment": "ContactSegment",
    "account/group": "AccountList",
}
_ONLY_IN_VERSION_2 = ("Campaign", "Program")


@api.get("/assets/<any(campaign,email,form):kind>/folder/<int:folder>/contents")
def folder_contents(version: str, kind: str, folder: int) -> ResponseReturnValue:
    assets = _resource(version, f"assets/{kind}")
    inside = [id for id in assets.ids() if assets.term(id, "folderId") == str(folder)]
    return _collection(assets, inside)


@api.patch("/assets/form/<int:id>")
def patch_form(version: str, id: int) -> ResponseReturnValue:
    forms = _resource(version, "assets/form")
    if version != "2.0" or id not in forms:
        raise Refusal(404)
    forms.save(id, forms.show(id, "complete") | wire.json_object())
    return forms.show(id, "complete")


@api.route("/<path:path>", methods=["GET", "POST", "PUT", "DELETE"])
def dispatch(version: str, path: str) -> ResponseReturnValue:
    match = re.fullmatch(r"(.*?)(?:(s)|/(\d+))?", path)
    assert match
    resource = _resource(version, match[1])
    if match[3]:
        return _member(resource, int(match[3]))
    if not match[2] and request.method == "POST":
        return resource.show(resource.save(None, wire.json_object()), "complete"), 201
    if match[2] and request.method == "GET":
        return _collection(resource, resource.ids())
    by_ids = version == "2.0" and path in ("data/contacts", "data/accounts")
    if by_ids and request.headers.get("X-HTTP-Method-Override") == "SEARCH":
        return _by_ids(resource)
    raise Refusal(405)


def _resource(version: str, path: str) -> Resource:
    site = wire.current_site()
    area, _, name = path.partition("/")
    type = _ASSETS.get(name) if area == "assets" else None
    if type and (version == "2.0" or type not in _ONLY_IN_VERSION_2):
        return Assets(site, type)
    if path == "data/contact":
        return Records(site.contacts, "Contact", resources.CONTACT_PROPERTIES)
    if path == "data/account":
        return Records(site.accounts, "Account", resources.ACCOUNT_PROPERTIES)
    if cards := re.fullmatch(r"data/(customobject|eventregistration)/(\d+)/instance", path):
        tables = site.custom_objects if cards[1] == "customobject" else site.events
        if table := tables.get(int(cards[2])):
            return Records(table, "CustomObjectData", resources.DATA_CARD_PROPERTIES)
    raise Refusal(404)


def _member(resource: Resource, id: int) -> ResponseReturnValue:
    if id not in resource:
        raise Refusal(404)
    if request.method == "DELETE":
        resource.delete(id)
        return ""
    if request.method == "POST":
        raise Refusal(405)
    if request.method == "PUT":
        body = wire.json_object()
        if str(body.get("id")) != str(id):
            raise refuse(resource.type, "id", "IdRequirement", body.get("id"))
        resource.save(id, body)
    return resource.show(id, _depth(wire.argument("depth") or "complete"))


def _collection(resource: Resource, ids: Sequence[int]) -> ResponseReturnValue:
    depth = _depth(wire.argument("depth") or "minimal")
    count, page = wire.integer("count", 1000, 1, 1000), wire.integer("page", 1, 1)
    term, _, direction = (wire.argument("orderBy") or wire.argument("sort") or "").partition(" ")
    try:
        if text := wire.argument("search"):
            ids = list(filter(search.parse(resource, text), ids))
        if term:
            down = (direction or wire.argument("dir") or "").lower() == "desc"
            ids = sorted(ids, key=lambda id: search.sort_key(resource.term(id, term)), reverse=down)
    except (KeyError, ValueError):
        raise refuse(resource.type, "search", "ValidTermRequirement", text or term) from None
    elements = [resource.show(id, depth) for id in ids[(page - 1) * count : page * count]]
    return {"elements": elements, "page": page, "pageSize": count, "total": len(ids)}


def _by_ids(resource: Resource) -> ResponseReturnValue:
    body = wire.json_object()
    given = body.get("ids")
    if not isinstance(given, list):
        raise refuse(resource.type, "ids", "NotNullRequirement")
    ids = dict.fromkeys(int(id) for id in given if str(id).isdecimal())
    if len(ids) != len(given) or len(ids) > MAX_IDS:
        raise refuse(resource.type, "ids", "DistinctIdsRequirement")
    depth = _depth(body.get("depth") or "minimal")
    return [resource.show(id, depth) for id in ids if id in resource]


def _depth(depth: str) -> str:
    if depth not in ("minimal", "partial", "complete"):
        raise refuse("Request", "depth", "ValidDepthRequirement", depth)
    return depth
