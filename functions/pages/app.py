"""A marketer's browser opens a configure page or a menu."""

from aws_lambda_powertools.utilities.typing import LambdaContext

import elqrelay_services  # noqa: F401 (registers the services)
from elqrelay.store import this_stack
from elqrelay.telemetry import Event, entry_point
from elqrelay.web.pages import icon, menu, setup, step
from elqrelay.web.pages.frame import refusal
from elqrelay.web.requests import Response
from elqrelay.web.routes import Route, serve

ROUTES = {
    "GET /app/configure": Route(setup.show, only_shows=True, refusal=refusal),
    "POST /app/configure": Route(setup.submit, signed=False, refusal=refusal),
    "GET /services/{service}/configure": Route(step.show, only_shows=True, refusal=refusal),
    "POST /services/{service}/configure": Route(step.submit, signed=False, refusal=refusal),
    "GET /services/{service}/open": Route(menu.show, only_shows=True, refusal=refusal),
    "POST /services/{service}/open": Route(menu.submit, signed=False, refusal=refusal),
    "GET /icons/{name}": Route(icon.show, signed=False, refusal=refusal),
}


@entry_point
def handler(event: Event, context: LambdaContext) -> Response:
    return serve(this_stack(), event, ROUTES)
