"""Takes the records that have been queued for feeders."""

from aws_lambda_powertools.utilities.typing import LambdaContext

from elqrelay.consuming import consume
from elqrelay.intake.feeders import feed
from elqrelay.store import this_stack
from elqrelay.telemetry import Event, entry_point
from elqrelay_services import app


@entry_point
def handler(event: Event, context: LambdaContext) -> Event:
    store = this_stack()
    return consume(store, event, lambda record: feed(store, app, record))
