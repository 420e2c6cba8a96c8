"""An instance's lifecycle: creating, copying and deleting.

None of these refuses a step. One that cannot be set up is said to need configuring, so that its
campaign cannot start, and its configure page says why.
"""

from dataclasses import replace

from elqrelay.installs.configuring import description
from elqrelay.installs.sealing import sealed, unsealed
from elqrelay.sdk.registry import app
from elqrelay.sdk.service import Service
from elqrelay.store import Store
from elqrelay.store.instances import Instance
from elqrelay.web.requests import Request, Response, as_json, respond
from elqrelay.web.routes import custom_object, instance_of, is_on_records


def create(store: Store, request: Request) -> Response:
    place = custom_object(request)
    return _add(store, request, custom_object=place, unknown=is_on_records(request) and not place)


def copy(store: Store, request: Request) -> Response:
    if not (original := _original(store, request)):
        return _add(store, request, unknown=True)
    place, settings = original.custom_object, unsealed(store, original).settings
    return _add(store, request, custom_object=place, settings=settings, unknown=original.unknown)


def delete(store: Store, request: Request) -> Response:
    """Eloqua sends a day's deletes together, so one may be a repeat or follow an uninstall."""
    if instance := instance_of(store, request):
        store.instances.delete(instance)
    return respond(204)


def service_of(request: Request) -> Service | None:
    service = app.get(request.path_parameters["service"])
    return service if service and service.has_instances else None


def _original(store: Store, request: Request) -> Instance | None:
    """Settings can hold secrets, so they are never copied from another site."""
    owners = [request.install]
    if "originalinstall" in request.query:
        own, other = map(store.installs.get, (request.install, request.id("originalinstall")))
        owners += [other.id] if own and other and own.site_id == other.site_id else []
    found = (store.instances.get(owner, request.id("original")) for owner in owners)
    return next((i for i in found if i and i.service == request.path_parameters["service"]), None)


def _add(
    store: Store,
    request: Request,
    *,
    custom_object: str = "",
    settings: str | None = None,
    unknown: bool = False,
) -> Response:
    if not (service := service_of(request)):
        return as_json({"requiresConfiguration": True})
    instance = Instance(
        install=request.install,
        id=request.id("instance"),
        service=service.name,
        kind=service.kind,
        custom_object=custom_object,
        settings=settings,
        unknown=unknown,
    )
    stored = None
    if not store.installs.is_uninstalled(request.install):
        stored = unsealed(store, store.instances.create(sealed(store, service, instance)))
    if stored is None or stored.service != service.name:
        stored = replace(instance, unknown=True)
    return as_json(description(service, stored, request.base_url))
