"""A menu service's drawer."""

import time

from markupsafe import escape

from elqrelay.errors import VendorError
from elqrelay.installs.connections import WEB_TIMEOUT, Connections
from elqrelay.sdk.interrupting import Interrupted, interrupted_at
from elqrelay.sdk.records import Asset
from elqrelay.sdk.registry import app
from elqrelay.sdk.verdicts import Verdict
from elqrelay.store import Store
from elqrelay.telemetry import log_failure
from elqrelay.web.pages.frame import Notice, message, page, sentence
from elqrelay.web.requests import HttpError, Request, Response

PATIENCE = 20  # seconds, of the 29 after which the call would fail


def show(store: Store, request: Request) -> Response:
    service = app.get(request.path_parameters["service"])
    if service is None or service.kind != "menu":
        raise HttpError(404, "The app has no such menu.")
    if store.installs.is_uninstalled(request.install):
        raise HttpError(404, "The app has been uninstalled.")
    asset = Asset(*(request.query.get(name, "") for name in ("assettype", "asset", "assetname")))
    context = Connections(store, request.install, timeout=WEB_TIMEOUT).context()
    try:
        with interrupted_at(time.time() + PATIENCE):
            content = service.function(asset, context)
        if not isinstance(content, str):
            raise TypeError("A menu must return text or html()")
    except (Exception, Interrupted) as error:
        log_failure("A menu failed", error)
        bug = f"The menu met an error ({type(error).__name__}), which is in the app's logs"
        text = sentence(error if isinstance(error, VendorError | Verdict) else bug)
        return message(store, Notice("bad", "This menu could not be shown", text))
    return page(store, "menu.html", content=escape(content), service=service)
