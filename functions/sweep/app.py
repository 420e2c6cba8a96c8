"""Runs every five minutes."""

from aws_lambda_powertools.utilities.typing import LambdaContext

from elqrelay.consuming import deadline
from elqrelay.operations.sweep import sweep
from elqrelay.store import this_stack
from elqrelay.telemetry import Event, entry_point
from elqrelay_services import app


@entry_point
def handler(event: Event, context: LambdaContext) -> None:
    store = this_stack()
    sweep(store, app, deadline(context))
