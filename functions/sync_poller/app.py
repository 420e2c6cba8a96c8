"""A state machine task: starts and polls the syncs that tell Eloqua a page's outcomes."""

from aws_lambda_powertools.utilities.typing import LambdaContext

from elqrelay.pipeline.report import report
from elqrelay.pipeline.turns import take_turn
from elqrelay.store import this_stack
from elqrelay.telemetry import Event, entry_point


@entry_point
def handler(event: Event, context: LambdaContext) -> Event:
    store = this_stack()
    return take_turn(store, event, lambda page: report(store, page))
