"""Works the lanes of the steps that send through Responsys."""

from aws_lambda_powertools.utilities.typing import LambdaContext

from elqrelay.consuming import consume, deadline
from elqrelay.delivery import lanes
from elqrelay.store import this_stack
from elqrelay.telemetry import Event, entry_point
from elqrelay_services import app


@entry_point
def handler(event: Event, context: LambdaContext) -> Event:
    store = this_stack()
    until = deadline(context)
    return consume(store, event, lambda record: lanes.work(store, app, record, until))
