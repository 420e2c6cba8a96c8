"""A menu service's drawer."""

import time
from collections.abc import Sequence
from typing import Any

from markupsafe import escape

from elqrelay.errors import VendorError
from elqrelay.installs.connections import WEB_TIMEOUT, Connections
from elqrelay.sdk.interrupting import Interrupted, interrupted_at
from elqrelay.sdk.records import Asset
from elqrelay.sdk.registry import app
from elqrelay.sdk.service import Service
from elqrelay.sdk.verdicts import Verdict
from elqrelay.store import Store
from elqrelay.telemetry import log_failure
from elqrelay.web.pages import panel
from elqrelay.web.pages.banners import banners
from elqrelay.web.pages.frame import REOPEN, Notice, message, rendered
from elqrelay.web.pages.tokens import Post, Visit, user_of
from elqrelay.web.requests import HttpError, Request, Response

PATIENCE = 15  # seconds. A button may have used ten, and after 29 the call would fail


def show(store: Store, request: Request) -> Response:
    service = _service(store, request, request.install)
    asset = [request.query.get(name, "")[:200] for name in ("assettype", "asset", "assetname")]
    visit = Visit(request.install, service.name, user=user_of(request), asset=asset)
    return _drawer(store, service, visit)


def submit(store: Store, request: Request) -> Response:
    post = Post(store, request)
    service = _service(store, request, post.visit.install)
    if not (service.controls and post.visit.asset):
        raise HttpError(401, "The form belongs to another page")
    if post.visit.expired:
        heading = "This menu has been open for over an hour, so nothing was done"
        return message(store, Notice("warning", heading, REOPEN), 401)
    if post["action"] == "find":
        return _drawer(store, service, post.visit, **panel.find(store, post))
    answer = panel.press(store, post)
    return _drawer(store, service, post.visit, [answer]) if isinstance(answer, Notice) else answer


def _service(store: Store, request: Request, install: str) -> Service:
    service = app.get(request.path_parameters["service"])
    if service is None or service.kind != "menu":
        raise HttpError(404, "The app has no such menu.")
    if store.installs.is_uninstalled(install):
        raise HttpError(404, "The app has been uninstalled.")
    return service


def _drawer(
    store: Store, service: Service, visit: Visit, notices: Sequence[Notice] = (), **found: Any
) -> Response:
    connections = Connections(store, visit.install, timeout=WEB_TIMEOUT)
    notices = [*notices, *banners(connections.install)]
    try:
        with interrupted_at(time.time() + PATIENCE):
            content = service.function(Asset(*visit.asset), connections.context())
        if not isinstance(content, str):
            raise TypeError("A menu must return text or html()")
    except (Exception, Interrupted) as error:  # the brakes must work even so
        log_failure("A menu failed", error)
        bug = f"The menu met an error ({type(error).__name__}), which is in the app's logs"
        reason = error if isinstance(error, VendorError | Verdict) else bug
        content, notices = "", [Notice.failure("This menu could not be shown.", reason), *notices]
    controls = service.controls and panel.values(store, visit) | found
    values: dict[str, Any] = {"service": service, "notices": notices, "panel": controls}
    return rendered(store, "menu.html", content=escape(content), **values)
