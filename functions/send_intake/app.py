"""Takes the sends that a customer's own systems have queued."""

from aws_lambda_powertools.utilities.typing import LambdaContext

from elqrelay.consuming import consume, sent_at
from elqrelay.intake import queued_sends
from elqrelay.store import this_stack
from elqrelay.telemetry import Event, entry_point


@entry_point
def handler(event: Event, context: LambdaContext) -> Event:
    store = this_stack()
    return consume(store, event, lambda each: queued_sends.accept(store, each.body, sent_at(each)))
