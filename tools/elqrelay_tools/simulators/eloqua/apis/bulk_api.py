"""The routes of Bulk API 2.0."""

import csv
import io
import json
from typing import Any

from flask import Blueprint, Response, request
from flask.typing import ResponseReturnValue
from werkzeug.routing import BaseConverter

from elqrelay_tools.simulators.eloqua.apis import catalogue, wire
from elqrelay_tools.simulators.eloqua.bulk import entities, special_imports
from elqrelay_tools.simulators.eloqua.bulk.definitions import Definition
from elqrelay_tools.simulators.eloqua.bulk.entities import Entity
from elqrelay_tools.simulators.eloqua.bulk.exports import Export
from elqrelay_tools.simulators.eloqua.bulk.syncs import Sync
from elqrelay_tools.simulators.eloqua.bulk.uploads import SyncActions, Upload
from elqrelay_tools.simulators.eloqua.refusals import Refusal, invalid

# The guide says "32 MB"; of its two readings this is the stricter.
MAX_UPLOAD_BYTES = 32_000_000
MAX_DATA_PAGE = 50_000

api = Blueprint("bulk", __name__, url_prefix="/api/bulk/2.0")
api.register_blueprint(catalogue.api)

_DEFINITIONS = "/<entity:path>/<any(imports,exports,syncactions):kind>"


class EntityConverter(BaseConverter):
    regex = f"(?:{entities.PATTERN})"
    part_isolating = False


@api.post(_DEFINITIONS)
def create_definition(path: str, kind: str) -> ResponseReturnValue:
    entity = entities.find(wire.current_site(), path)
    return _define(entity, kind, next(wire.current_staging().definition_ids)).describe(), 201


@api.get(_DEFINITIONS)
def list_definitions(path: str, kind: str) -> ResponseReturnValue:
    entity, staging = entities.find(wire.current_site(), path), wire.current_staging()
    prefix = f"{entity.uri}/{entity.kind(kind)}/"
    found = [d for d in staging.definitions.values() if d.uri.startswith(prefix) and d.exists]
    return wire.listing([definition.describe() for definition in found])


@api.route(f"{_DEFINITIONS}/<int:id>", methods=["GET", "PUT", "DELETE"])
def definition(path: str, kind: str, id: int) -> ResponseReturnValue:
    found, staging = _definition(f"/{path}/{kind}/{id}"), wire.current_staging()
    if request.method == "GET":
        return found.describe()
    if request.method == "PUT":
        if found.syncing:
            raise invalid("uri", "Must not be changed while it is being synced.", status=409)
        return _define(found.entity, kind, id).describe()
    found.deleted_at = 0
    del staging.definitions[found.uri.lower()]
    if isinstance(found, Export):
        for sync in staging.syncs_of(found):
            sync.rows = []
    return "", 204


@api.route(f"{_DEFINITIONS}/<int:id>/data", methods=["GET", "POST", "DELETE"])
def definition_data(path: str, kind: str, id: int) -> ResponseReturnValue:
    found, staging = _definition(f"/{path}/{kind}/{id}"), wire.current_staging()
    if request.method == "DELETE":
        if isinstance(found, Upload):
            found.staged.clear()
        for sync in staging.syncs_of(found):
            sync.expires_at = 0
        return "", 204
    if isinstance(found, Upload) != (request.method == "POST"):
        raise Refusal(405)
    if not isinstance(found, Upload):
        syncs = staging.syncs_of(found)
        return _data(syncs[-1]) if syncs else _rows([])
    if len(request.get_data()) > MAX_UPLOAD_BYTES:
        raise Refusal(404)
    found.stage(_csv_rows() if request.mimetype == "text/csv" else wire.json_body())
    if found.flag("isSyncTriggeredOnImport"):
        return staging.start_sync(found), 201
    return "", 204


@api.post("/syncs")
def create_sync() -> ResponseReturnValue:
    body = {key.lower(): value for key, value in wire.json_object().items()}
    uri = str(body.get("syncedinstanceuri"))
    found = wire.current_staging().definitions.get(uri.lower())
    if not found or not found.exists:
        raise invalid("syncedInstanceUri", "Must be a reference to an existing object.", uri)
    return wire.current_staging().start_sync(found, body.get("callbackurl")), 201


@api.get("/syncs")
def list_syncs() -> ResponseReturnValue:
    return wire.listing([sync.describe() for sync in wire.current_staging().syncs])


@api.get("/syncs/<int:id>")
def sync(id: int) -> ResponseReturnValue:
    return _sync(id).describe()


@api.get("/syncs/<int:id>/logs")
def logs(id: int) -> ResponseReturnValue:
    return wire.listing(_sync(id).report.logs)


@api.get("/syncs/<int:id>/rejects")
def rejects(id: int) -> ResponseReturnValue:
    return wire.page(_sync(id).report.rejects)


@api.route("/syncs/<int:id>/data", methods=["GET", "DELETE"])
def sync_data(id: int) -> ResponseReturnValue:
    found = _sync(id)
    if request.method == "GET":
        return _data(found)
    found.rows, found.expires_at = [], 0
    return "", 204


def _define(entity: Entity, kind: str, id: int) -> Definition:
    site, kind = wire.current_site(), entity.kind(kind)
    if kind == "exports" and not site.may_export:
        raise Refusal(403)
    made: Definition
    if kind == "imports":
        made = special_imports.for_entity(site, entity, id, wire.json_object())
    else:
        made = (Export if kind == "exports" else SyncActions)(site, entity, id, wire.json_object())
    wire.current_staging().definitions[made.uri.lower()] = made
    site.counts["definitions"] += 1
    return made


def _definition(uri: str) -> Definition:
    found = wire.current_staging().definitions.get(uri)
    if not found or not found.exists:
        raise Refusal(404)
    return found


def _sync(id: int) -> Sync:
    syncs = wire.current_staging().syncs
    if not 1 <= id <= len(syncs):
        raise Refusal(404)
    return syncs[id - 1]


def _data(sync: Sync) -> Response:
    if not sync.definition.exists or sync.definition.kind != "exports":
        raise Refusal(404)
    if sync.expired:
        raise Refusal(410)
    return _rows(sync.rows if sync.ended_at else [])


def _rows(rows: list[str]) -> Response:
    """A page of rows that are already JSON. An empty page has no `items`."""
    page = wire.page(rows, MAX_DATA_PAGE)
    shown = page.pop("items")
    if request.accept_mimetypes.best == "text/csv":
        records, text = [json.loads(row) for row in shown], io.StringIO()
        csv.writer(text).writerows([*records[:1], *(record.values() for record in records)])
        return Response(text.getvalue(), mimetype="text/csv")
    items = f', "items": [{",".join(shown)}]' if shown else ""
    return Response(f"{json.dumps(page)[:-1]}{items}}}", mimetype="application/json")


def _csv_rows() -> list[dict[str, Any]]:
    try:
        text = io.StringIO(request.get_data().decode("utf-8-sig"), newline="")
        return [{str(key): value for key, value in row.items()} for row in csv.DictReader(text)]
    except (UnicodeDecodeError, csv.Error):
        raise invalid("body", "Must be valid CSV in UTF-8.") from None
