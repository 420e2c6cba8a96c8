"""Eloqua installs or removes the app, or one of its instances."""

from aws_lambda_powertools.utilities.typing import LambdaContext

import elqrelay_services  # noqa: F401 (registers the services)
from elqrelay.store import this_stack
from elqrelay.telemetry import Event, entry_point
from elqrelay.web import installs, instances
from elqrelay.web.pages.frame import refusal
from elqrelay.web.requests import Response
from elqrelay.web.routes import Route, serve

ROUTES = {
    "GET /app/enable": Route(installs.enable),
    "POST /app/enable": Route(installs.enable),
    "GET /app/oauth/callback": Route(installs.oauth_callback, signed=False, refusal=refusal),
    "GET /app/status": Route(installs.status, only_shows=True),
    "ANY /app/uninstall": Route(installs.uninstall),
    "POST /services/{service}/create": Route(instances.create),
    "POST /services/{service}/copy": Route(instances.copy),
    "DELETE /services/{service}/delete": Route(instances.delete),
}


@entry_point
def handler(event: Event, context: LambdaContext) -> Response:
    return serve(this_stack(), event, ROUTES)
