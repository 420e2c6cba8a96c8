"""The app's own lifecycle: enabling, authorising, status and uninstalling."""

import time

from elqrelay.errors import NotAuthorised, UntrustedAddress, VendorError
from elqrelay.hosts import TrustedHosts
from elqrelay.installs import grants, installing
from elqrelay.installs.health import health
from elqrelay.store import Store
from elqrelay.store.installs import Authorisation
from elqrelay.telemetry import logger
from elqrelay.web.pages.frame import Notice, message
from elqrelay.web.requests import HttpError, Request, Response, as_json, redirect, respond

ERASE_FOR = 15  # seconds, of the 30 that API Gateway allows
REFUSAL = ("error", "error_description")


def enable(store: Store, request: Request) -> Response:
    if not (callback := request.query.get("callback")):
        raise HttpError(400, "callback is missing")
    try:
        TrustedHosts.parse(store.env.elqrelay_trusted_hosts).check(callback)
    except UntrustedAddress as error:
        raise HttpError(400, f"callback is not trusted. {error}") from None
    authorisation = Authorisation(
        install=request.id("install"),
        site_id=request.query.get("siteid", ""),
        site_name=request.query.get("site", ""),
        callback=callback,
    )
    return redirect(installing.begin(store, authorisation, request.base_url))


def oauth_callback(store: Store, request: Request) -> Response:
    again = "Start again from Eloqua."
    if not (authorisation := store.installs.redeem(request.query.get("state", ""))):
        raise HttpError(400, f"The state is unknown, expired or used. {again}")
    logger.append_keys(install=authorisation.install)
    if "code" not in request.query:
        said = ": ".join(request.query[n][:300] for n in REFUSAL if n in request.query)
        raise HttpError(403, f"Access was not granted ({said or 'no reason given'}). {again}")
    try:
        installing.complete(store, authorisation, request.query["code"], request.base_url)
    except installing.WrongSite:
        raise HttpError(
            403, f"You signed in to another site than this install's. {again}"
        ) from None
    except VendorError as error:
        cause = grants.explain(error) if isinstance(error, NotAuthorised) else str(error)
        raise HttpError(502, f"{cause.rstrip('.')}. {again}") from None
    logger.info("Authorised the install")
    if not authorisation.callback:  # it began on the app's configure page, which is still open
        return message(store, Notice("good", "The app is authorised", "You can close this tab."))
    return redirect(authorisation.callback)


def status(store: Store, request: Request) -> Response:
    found = health(store, request.install)
    return as_json({"status": "up", **{name: text or "connected" for name, text in found.items()}})


def uninstall(store: Store, request: Request) -> Response:
    erased = installing.uninstall(store, request.id("install"), time.time() + ERASE_FOR)
    logger.info("Uninstalled" if erased else "Kept the install, which has a later id")
    return respond(204)
