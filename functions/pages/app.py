"""A marketer's browser opens a configure page or a menu."""

from aws_lambda_powertools.utilities.typing import LambdaContext

import elqrelay_services  # noqa: F401 (registers the services)
from elqrelay.store import this_stack
from elqrelay.telemetry import Event, entry_point
from elqrelay.web.requests import Response
from elqrelay.web.routes import Route, serve

ROUTES: dict[str, Route] = {}


@entry_point
def handler(event: Event, context: LambdaContext) -> Response:
    return serve(this_stack(), event, ROUTES)
