"""The state machine's task: one turn at an install's syncs."""

from aws_lambda_powertools.utilities.typing import LambdaContext

from elqrelay.reporting.run import take_turn
from elqrelay.store import this_stack
from elqrelay.telemetry import Event, entry_point
from elqrelay_services import app


@entry_point
def handler(event: Event, context: LambdaContext) -> Event:
    return take_turn(this_stack(), app, event)
