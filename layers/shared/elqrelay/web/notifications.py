"""The calls that bring work. Each is stored and queued; none waits on a vendor in this function."""

from hashlib import sha256
from typing import Any

from elqrelay import bodies
from elqrelay.installs import asset_events
from elqrelay.store import Store
from elqrelay.store.instances import Instance
from elqrelay.store.messaging import invoke
from elqrelay.store.pages import PageId
from elqrelay.telemetry import log_failure, logger
from elqrelay.web.requests import HttpError, Request, Response, respond
from elqrelay.web.routes import custom_object, instance_of

STARTS = ("activated", "active", "activatedbyschedule")
STOPS = ("draft", "paused", "completed", "deleted")
EMAIL_SEND = "1"  # the {RenderType} of content that nobody is waiting for


def notify(store: Store, request: Request) -> Response:
    instance = instance_of(store, request)
    kind = instance.kind if instance else _apparent_kind(request)
    if kind == "feeder":
        return _switch(store, request, instance)
    body = request.body.strip() or b"{}"
    is_send = "execution" in request.query and request.query.get("render", "1") == EMAIL_SEND
    if kind == "content" and not is_send:
        return respond(200, _inline(store, instance, body) if instance else "", "text/html")

    about = _about(store, request, instance)
    size = len(bodies.records(bodies.parse(body)))
    # Calls with no items all look alike, yet each may stand for records that have just arrived.
    name = request.digest if size else sha256(request.query["oauth_signature"].encode()).hexdigest()
    page = PageId(request.install, request.id("instance"), request.number("execution"), name[:32])
    kept = store.arrivals.keep(page.install, body, request.digest, step=page.instance)
    store.arrivals.page(page, kept, **about)
    logger.info("Accepted a notification", execution=page.execution, page=page.page, records=size)
    return respond(204)


def firehose(store: Store, request: Request) -> Response:
    digest = asset_events.check(bodies.parse(request.body))
    if not store.installs.is_uninstalled(request.install):
        store.arrivals.change(request.install, request.body, digest)
    return respond(204)


def _apparent_kind(request: Request) -> str:
    """For a step that we do not know. `intake` tells an action from a decision."""
    if "event" in request.query:
        return "feeder"
    return "content" if "render" in request.query else ""


def _about(store: Store, request: Request, instance: Instance | None) -> dict[str, Any]:
    """What the call says of its step. Records are taken only if Eloqua can be told about them."""
    about = {
        "service": request.path_parameters["service"][:64],
        "asset": request.query.get("asset", "")[:64],
        "asset_type": request.query.get("assettype", "")[:64],
    }
    if instance:
        return about
    if not store.installs.get(request.install):
        raise HttpError(404, "The app is not installed under that id")
    return about | {"unknown_step": {"custom_object": custom_object(request)}}


def _switch(store: Store, request: Request, feeder: Instance | None) -> Response:
    event = request.query.get("event", "").lower()
    if event not in STARTS + STOPS:
        logger.warning("Ignored an event that neither starts nor stops a feeder")
    elif feeder or not store.installs.is_uninstalled(request.install):
        store.arrivals.switch(
            request.install,
            request.id("instance"),
            active=event in STARTS,
            at=int(request.query["oauth_timestamp"]),
            **_about(store, request, feeder),
        )
    return respond(204)


def _inline(store: Store, instance: Instance, body: bytes) -> str:
    """Another function runs the service, which keeps its imports and permissions out of this.

    A block that fails is left empty, since every visit would otherwise count against the app.
    """
    try:
        items = bodies.records(bodies.parse(body))
        record = bodies.texts(items[0]) if items else {}
        message = {"install": instance.install, "instance": instance.id, "record": record}
        return str(invoke(store.env.render_function, message))
    except Exception as error:
        log_failure("A content block was left empty", error)
        return ""
