"""An instance's lifecycle: creating, copying and deleting."""

from typing import Any

from elqrelay.installs.configuring import description
from elqrelay.sdk.registry import app
from elqrelay.sdk.service import Service
from elqrelay.store import Store
from elqrelay.store.instances import Instance
from elqrelay.web.requests import HttpError, Request, Response, as_json, respond
from elqrelay.web.routes import instance_of


def create(store: Store, request: Request) -> Response:
    service = service_of(request)
    if store.installs.is_uninstalled(request.id("install")):
        raise HttpError(404, "The app has been uninstalled")
    return _add(store, request, service, custom_object(request), settings=None)


def copy(store: Store, request: Request) -> Response:
    service, original = service_of(request), instance_of(store, request, "original")
    return _add(store, request, service, original.custom_object, original.settings)


def delete(store: Store, request: Request) -> Response:
    store.instances.delete(instance_of(store, request))
    return respond(204)


def service_of(request: Request) -> Service:
    service = app.get(request.path_parameters["service"])
    if service is None or not service.has_instances:
        raise HttpError(404, "The app has no such service")
    return service


def custom_object(request: Request) -> str:
    on_records = request.query.get("entity", "").lower().startswith("customobject")
    return request.number("object") if on_records else ""


def _add(
    store: Store, request: Request, service: Service, custom_object: str, settings: str | None
) -> Response:
    instance = store.instances.create(
        Instance(
            install=request.id("install"),
            id=request.id("instance"),
            service=service.name,
            kind=service.kind,
            custom_object=custom_object,
            settings=settings,
        )
    )
    if instance.service != service.name:
        raise HttpError(409, "That instance belongs to another service")
    body: dict[str, Any] = description(service, instance)
    if service.kind == "content":
        body |= {"height": 96, "width": 96, "editorImageUrl": f"{request.base_url}/icons/96.png"}
    return as_json(body)
