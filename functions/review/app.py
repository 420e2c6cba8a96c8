"""A state machine task: splits a new page, and says what a page needs next."""

from aws_lambda_powertools.utilities.typing import LambdaContext

from elqrelay.pipeline.review import review
from elqrelay.pipeline.turns import take_turn
from elqrelay.store import this_stack
from elqrelay.telemetry import Event, entry_point
from elqrelay_services import app


@entry_point
def handler(event: Event, context: LambdaContext) -> Event:
    store = this_stack()
    return take_turn(store, event, lambda page: review(store, app, page))
