"""Keeps and publishes asset changes, and runs the app's listeners."""

from aws_lambda_powertools.utilities.typing import LambdaContext

from elqrelay.consuming import consume, deadline
from elqrelay.intake import firehose
from elqrelay.store import this_stack
from elqrelay.telemetry import Event, entry_point
from elqrelay_services import app


@entry_point
def handler(event: Event, context: LambdaContext) -> Event:
    store = this_stack()
    until = deadline(context)
    return consume(store, event, lambda record: firehose.take(store, app, record, until))
