"""Finds a request's view, and checks Eloqua's signature before the view sees anything."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from hashlib import sha256

from elqrelay.bodies import Malformed
from elqrelay.store import Store
from elqrelay.store.instances import Instance
from elqrelay.telemetry import Event, log_failure, logger
from elqrelay.web.requests import HttpError, Request, Response, as_json
from elqrelay.web.signature import is_signed

WINDOW = 300

View = Callable[[Store, Request], Response]


def json_refusal(store: Store, status: int, reason: str) -> Response:
    return as_json({"error": reason}, status)


@dataclass(frozen=True)
class Route:
    """A route that is not `signed` must find some other proof of who is calling.

    Eloqua counts every failed call towards shutting the app down. So a route that `only_shows`
    something gives a signed call its refusal with status 200.
    """

    view: View
    signed: bool = True
    only_shows: bool = False
    refusal: Callable[[Store, int, str], Response] = json_refusal


def serve(store: Store, event: Event, routes: dict[str, Route]) -> Response:
    """`routes` is keyed as the template names them, such as "POST /firehose"."""
    request = Request(event, store.env.public_url)
    route = routes[event["routeKey"]]
    is_harmless = False
    try:
        if route.signed:
            authenticate(store, request)
            is_harmless = route.only_shows
            request.install = store.installs.first_id(request.id("install"))
            logger.append_keys(install=request.install)
        return route.view(store, request)
    except (HttpError, Malformed) as error:
        status, reason = error.status if isinstance(error, HttpError) else 400, str(error)
        logger.warning("Refused a call", route=request.route, status=status, reason=reason)
    except Exception as error:
        log_failure("A call failed", error)
        status, reason = 503, "The call could not be completed. Try it again."
    refusal = route.refusal(store, status, reason)
    return refusal | {"statusCode": 200} if is_harmless else refusal


def authenticate(store: Store, request: Request) -> None:
    given = dict(request.parameters)
    stamp, nonce = given.get("oauth_timestamp", ""), given.get("oauth_nonce", "")
    if not store.env.client_id or given.get("oauth_consumer_key") != store.env.client_id:
        raise HttpError(401, "The call is not signed with this app's client id")
    if not (stamp.isdecimal() and len(stamp) < 12 and abs(time.time() - int(stamp)) <= WINDOW):
        raise HttpError(401, "The call's timestamp is more than five minutes from now")
    if not store.client_secret.verifies(lambda secrets: _is_signed(request, secrets)):
        raise HttpError(401, "The call's signature is wrong")
    # The body is not signed, so a signed URL is good for just the body that it first came with.
    digest = sha256(f"{given['oauth_signature']} {request.digest}".encode()).hexdigest()
    if not (0 < len(nonce) <= 100 and store.nonces.use(f"{stamp}#{nonce}", digest)):
        raise HttpError(401, "The call's nonce is missing, or has been used")


def instance_of(store: Store, request: Request) -> Instance | None:
    """The instance that a signed call names, if it belongs to that install and that service."""
    logger.append_keys(instance=request.id("instance"))
    instance = store.instances.get(request.install, request.id("instance"))
    return instance if instance and instance.service == request.path_parameters["service"] else None


def is_on_records(request: Request) -> bool:
    return request.query.get("entity", "").lower().startswith("customobject")


def custom_object(request: Request) -> str:
    """Empty for contacts, and where the call does not say which."""
    return request.number("object") if is_on_records(request) and "object" in request.query else ""


def _is_signed(request: Request, secrets: list[str]) -> bool:
    return any(
        is_signed(request.method, base + request.path, request.parameters, secrets)
        for base in {request.base_url, request.host_url}
    )
