"""Cloud API 1.0: service instances, and the app's status, logs and active executions."""

import re
from collections.abc import Callable
from typing import Any

from flask import Blueprint, request
from flask.typing import ResponseReturnValue

from elqrelay_tools.simulators.eloqua import times
from elqrelay_tools.simulators.eloqua.apis import wire
from elqrelay_tools.simulators.eloqua.appcloud.app import App
from elqrelay_tools.simulators.eloqua.refusals import Refusal, invalid
from elqrelay_tools.simulators.eloqua.state.steps import StepState

api = Blueprint("cloud", __name__, url_prefix="/api/cloud/1.0")

_INSTANCES = "/<any(actions,decisions,feeders,contents):kind>/instances"
_GUID = re.compile(r"[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}", re.IGNORECASE)


@api.route(f"{_INSTANCES}/<id>", methods=["GET", "PUT"])
def instance(kind: str, id: str) -> ResponseReturnValue:
    step = _step(kind, id)
    if not step:
        raise Refusal(404)
    if request.method == "PUT":
        body = wire.json_object()
        if body.get("requiresConfiguration") is True and step.asset.active:
            raise invalid("requiresConfiguration", "Must be false unless the asset is a draft.")
        step.update(body)
        step.display = {key: body[key] for key in step.display if key in body}  # a PUT replaces
    return _describe(step)


@api.post(_INSTANCES)
def search_instances(kind: str) -> ResponseReturnValue:
    if kind == "contents" or request.headers.get("X-HTTP-Method-Override") != "SEARCH":
        raise Refusal(405)
    ids = wire.json_object().get("ids")
    if not isinstance(ids, list) or not len(set(map(str, ids))) == len(ids) <= 200:
        raise invalid("ids", "Must be at most 200 distinct GUIDs.")
    return {"items": [_describe(step) for id in ids if (step := _step(kind, str(id)))]}


@api.route("/apps/<id>/configurations", methods=["GET", "PUT"])
def configuration(id: str) -> ResponseReturnValue:
    app, sites = _app(id), wire.eloqua().sites
    urls = app.registration.urls
    document = {
        "uri": f"/apps/{app.client_id}/configurations",
        "clientSecret": app.client_secret,
        "name": app.registration.name,
        "description": app.registration.name,
        "shortDescription": app.registration.name,
        "iconUrl": app.registration.icon_url,
        "enableUrl": urls["enable_url"],
        "statusUrl": urls.get("status_url", ""),
        "callbackUrl": urls["oauth_callback_url"],
        "makeAvailableUrl": wire.eloqua().url,
        "publishedSites": list(sites),
        "status": app.status,
    }
    if request.method == "GET":
        return document
    body = wire.json_object()
    for key in document:
        if key not in body:
            raise invalid(key, "Is required.")
    if body["status"] not in ("Up", "Down", "Maintenance"):
        raise invalid("status", "Must be Up, Down or Maintenance.", body["status"])
    app.status = body["status"]
    return "", 204


@api.get("/apps/<id>/logs")
def logs(id: str) -> ResponseReturnValue:
    wanted = _window()
    return wire.page(
        [
            {
                "requestDate": times.stamp(call.at),
                "requestMethod": call.method,
                "requestUrl": call.url,
                "responseCode": call.status,
                "durationInMilliseconds": round(call.seconds * 1000),
                "serviceInstanceId": call.instance or None,
                "siteName": call.site,
            }
            for call in _app(id).calls[::-1]
            if wanted(call.instance, call.at)
        ]
    )


@api.get("/apps/<id>/activeexecutions")
def active_executions(id: str) -> ResponseReturnValue:
    _app(id)
    wanted = _window()
    items: list[dict[str, Any]] = [
        {
            "executionId": execution.id,
            "serviceInstanceId": step.id,
            "createdAt": times.stamp(execution.created_at),
        }
        for step in wire.current_site().steps.values()
        for execution in step.executions.values()
        if execution.waiting and not step.deleted and wanted(step.id, execution.created_at)
    ]
    return wire.page(sorted(items, key=lambda item: item["executionId"]))


def _app(id: str) -> App:
    app = wire.eloqua().app
    if id != app.client_id.lower() or not app.registered:
        raise Refusal(403)
    return app


def _window() -> Callable[[str, float], bool]:
    instance = wire.argument("serviceInstanceId")
    try:
        start, end = (
            int(times.unix(times.parse(wire.argument(name) or default)))
            for name, default in (("startDate", "1970-01-01"), ("endDate", "9999-01-01"))
        )
    except ValueError as error:
        raise invalid("startDate", "Dates must be in ISO 8601 format.", str(error)) from None
    return lambda id, at: instance in (None, id) and start <= int(at) <= end


def _step(kind: str, id: str) -> StepState | None:
    if not _GUID.fullmatch(id):
        raise invalid("id", "Must be a GUID with its dashes.", id)
    step = wire.current_site().steps.get(id.lower().replace("-", ""))
    return step if step and not step.deleted and f"{step.service.type}s" == kind else None


def _describe(step: StepState) -> dict[str, Any]:
    kind, user = step.service.type, wire.current_site().user
    return {
        **({} if kind == "feeder" else {"recordDefinition": step.record_definition}),
        **step.display,
        "requiresConfiguration": step.requires_configuration,
        "statement": "{{" + f"{kind.title()}Instance({step.bare_id})" + "}}",
        "dependentAssetType": step.asset.type,
        "dependentAssetId": step.asset.id,
        "uri": f"/{kind}s/1/instances/{step.bare_id}",
        "createdBy": user,
        "createdAt": times.stamp(step.created_at),
        "updatedBy": user,
        "updatedAt": times.stamp(step.updated_at),
    }
