"""Eloqua says that records have reached a step."""

from aws_lambda_powertools.utilities.typing import LambdaContext

from elqrelay.store import this_stack
from elqrelay.telemetry import Event, entry_point
from elqrelay.web.notifications import notify
from elqrelay.web.requests import Response
from elqrelay.web.routes import Route, serve

ROUTES = {"POST /services/{service}/notify": Route(notify)}


@entry_point
def handler(event: Event, context: LambdaContext) -> Response:
    return serve(this_stack(), event, ROUTES)
