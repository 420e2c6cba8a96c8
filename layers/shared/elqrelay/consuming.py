"""Reads a batch of SQS messages, so that one that fails does not hold up the others."""

import json
import time
from collections.abc import Callable, Mapping
from typing import Any

from aws_lambda_powertools.utilities.batch import BatchProcessor, EventType
from aws_lambda_powertools.utilities.batch import process_partial_response as process
from aws_lambda_powertools.utilities.data_classes.sqs_event import SQSRecord

from elqrelay.bodies import Malformed
from elqrelay.store import Store
from elqrelay.store.formats import Unreadable, checked
from elqrelay.store.messaging import Queue
from elqrelay.telemetry import Event, Failed, log_failure, logger
from elqrelay.waits import backoff

Message = Mapping[str, Any]

DELIVERIES = 14  # the queues' maxReceiveCount; with the backoff below, they span about an hour


def consume(store: Store, event: Event, handle: Callable[[SQSRecord], None]) -> Event:
    """A malformed message goes straight to the dead-letter queue; other failures are retried."""

    def attempt(record: SQSRecord) -> None:
        try:
            with logger.append_context_keys(message_id=record.message_id):
                handle(record)
        except (Malformed, Unreadable) as error:
            log_failure("Dead-lettering a message; its `reason` attribute says why", error)
            Queue(store.env.dead_letter_queue).forward(record.body, reason=str(error))
        except Exception as error:
            log_failure("A message failed, and will be delivered again", error)
            failures = int(record.attributes.approximate_receive_count)
            wait = store.env.delay(backoff(failures, first=2, longest=900))
            Queue(store.env.source_queue).deliver_again(record.receipt_handle, after=wait)
            raise Failed from None

    processor = BatchProcessor(EventType.SQS, raise_on_entire_batch_failure=False)
    return dict(process(event, attempt, processor))


def internal(record: SQSRecord) -> Message:
    """A message that this app sent to itself."""
    try:
        return checked(json.loads(record.body))
    except ValueError:
        raise Malformed("The message is not JSON") from None


def sent_at(record: SQSRecord) -> float:
    return int(record.attributes.sent_timestamp) / 1000


def deadline(context: Any) -> int:
    """The time by which Lambda will have stopped this invocation."""
    return int(time.time() + context.get_remaining_time_in_millis() / 1000) + 1
