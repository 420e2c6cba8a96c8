"""Takes what `notify` has queued, and puts pages that were held back in their lines."""

import time

from aws_lambda_powertools.utilities.data_classes.sqs_event import SQSRecord
from aws_lambda_powertools.utilities.typing import LambdaContext

from elqrelay.consuming import consume, internal
from elqrelay.intake import feeders, held, pages
from elqrelay.store import this_stack
from elqrelay.telemetry import Event, entry_point
from elqrelay_services import app


@entry_point
def handler(event: Event, context: LambdaContext) -> Event:
    store = this_stack()
    start_by = time.time() + store.env.worker_timeout / 12

    def take(record: SQSRecord) -> None:
        message = internal(record)
        if time.time() > start_by:  # ten large pages can outlast the function, and then wait long
            store.intake_queue.send(message)
        elif "feeder" in message:
            feeders.switch(store, app, message)
        elif "held" in message:
            held.review(store, message["install"], message["held"], message.get("after", ""))
        else:
            pages.take(store, app, message)

    return consume(store, event, take)
