"""Takes what `notify` has queued."""

from aws_lambda_powertools.utilities.typing import LambdaContext

from elqrelay.pipeline import intake
from elqrelay.pipeline.consuming import consume, internal
from elqrelay.store import this_stack
from elqrelay.telemetry import Event, entry_point


@entry_point
def handler(event: Event, context: LambdaContext) -> Event:
    store = this_stack()
    return consume(store, event, lambda record: intake.take(store, internal(record)))
