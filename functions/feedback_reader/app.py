"""Reads Responsys's event files when the sweep asks, and tries a server that is being connected."""

from aws_lambda_powertools.utilities.data_classes.sqs_event import SQSRecord
from aws_lambda_powertools.utilities.typing import LambdaContext

from elqrelay.consuming import consume, internal
from elqrelay.intake.feedback import fetching
from elqrelay.store import this_stack
from elqrelay.telemetry import Event, entry_point


@entry_point
def handler(event: Event, context: LambdaContext) -> Event:
    store = this_stack()

    def fetch(record: SQSRecord) -> None:
        fetching.fetch(store, internal(record)["feed"], context.aws_request_id)

    return fetching.check(store, event) if "server" in event else consume(store, event, fetch)
