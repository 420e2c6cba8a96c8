"""The calls that bring work. Each is stored and queued; none waits on a vendor in this function."""

from hashlib import sha256

from elqrelay import bodies
from elqrelay.installs import asset_events
from elqrelay.store import Store
from elqrelay.store.instances import Instance
from elqrelay.store.messaging import invoke
from elqrelay.store.pages import PageId
from elqrelay.telemetry import logger
from elqrelay.web.requests import Request, Response, respond
from elqrelay.web.routes import instance_of

STARTS = ("activated", "active", "activatedbyschedule")
STOPS = ("draft", "paused", "completed", "deleted")
EMAIL_SEND = "1"  # the {RenderType} of content that nobody is waiting for


def notify(store: Store, request: Request) -> Response:
    instance = instance_of(store, request)
    if instance.kind == "feeder":
        return _switch(store, request, instance)
    body = request.body.strip() or b"{}"
    is_send = "execution" in request.query and request.query.get("render", "1") == EMAIL_SEND
    if instance.kind == "content" and not is_send:
        items = bodies.records(bodies.parse(body))
        return _inline(store, instance, bodies.texts(items[0]) if items else {})

    size = len(bodies.records(bodies.parse(body)))
    # Calls with no items all look alike, yet each may stand for records that have just arrived.
    name = request.digest if size else sha256(request.query["oauth_signature"].encode()).hexdigest()
    page = PageId(instance.install, instance.id, request.number("execution"), name[:32])
    store.arrivals.page(
        page,
        store.arrivals.keep(page.install, body, request.digest),
        asset=request.query.get("asset", "")[:64],
        asset_type=request.query.get("assettype", "")[:64],
    )
    logger.info("Accepted a page", execution=page.execution, page=page.page, records=size)
    return respond(204)


def firehose(store: Store, request: Request) -> Response:
    install = request.id("install")
    digest = asset_events.check(bodies.parse(request.body))
    if not store.installs.is_uninstalled(install):
        store.arrivals.change(install, request.body, digest)
    return respond(204)


def _switch(store: Store, request: Request, feeder: Instance) -> Response:
    event = request.query.get("event", "").lower()
    if event in STARTS + STOPS:
        at = int(request.query["oauth_timestamp"])
        store.arrivals.switch(feeder.install, feeder.id, active=event in STARTS, at=at)
    else:
        logger.warning("Ignored an event that neither starts nor stops a feeder")
    return respond(204)


def _inline(store: Store, instance: Instance, record: dict[str, str]) -> Response:
    """Another function runs the service, which keeps its imports and permissions out of this."""
    message = {"install": instance.install, "instance": instance.id, "record": record}
    return respond(200, invoke(store.env.render_function, message), "text/html")
