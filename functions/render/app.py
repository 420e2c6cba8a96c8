"""`notify` asks for a content block that Eloqua is waiting for."""

from aws_lambda_powertools.utilities.typing import LambdaContext

from elqrelay.delivery.rendering import render
from elqrelay.store import this_stack
from elqrelay.telemetry import Event, entry_point
from elqrelay_services import app


@entry_point
def handler(event: Event, context: LambdaContext) -> str:
    return render(this_stack(), app, event)
