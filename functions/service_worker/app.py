"""Works the lanes of the steps that run a function of their own."""

from aws_lambda_powertools.utilities.typing import LambdaContext

from elqrelay.pipeline import shift
from elqrelay.pipeline.consuming import consume, deadline, internal
from elqrelay.store import this_stack
from elqrelay.telemetry import Event, entry_point
from elqrelay_services import app


@entry_point
def handler(event: Event, context: LambdaContext) -> Event:
    store = this_stack()
    queue, until = store.service_queue, deadline(context)
    return consume(store, event, lambda each: shift.work(store, app, queue, internal(each), until))
