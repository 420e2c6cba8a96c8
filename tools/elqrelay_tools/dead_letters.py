"""A stack's dead-letter queues."""

import time
from collections.abc import Generator
from contextlib import closing
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

import boto3

from elqrelay_tools.stack import Stack

HIDDEN_FOR = 300


@dataclass(frozen=True)
class Letter:
    queue: str
    id: str
    sent: datetime
    reason: str
    body: str


class DeadLetters:
    """Queues go by their short names, such as "intake"."""

    def __init__(self, stack: Stack) -> None:
        self._sqs = boto3.client("sqs")
        self._urls = {
            stem.lower(): (url, stack.resources[f"{stem}Queue"])
            for name, url in stack.resources.items()
            if (stem := name.removesuffix("DeadLetters")) != name
        }
        self.queues = sorted(self._urls)

    def count(self, queue: str) -> int:
        url, name = self._urls[queue][0], "ApproximateNumberOfMessages"
        found: Any = self._sqs.get_queue_attributes(QueueUrl=url, AttributeNames=["All"])
        return int(found["Attributes"][name])

    def read(self, queue: str) -> list[Letter]:
        with closing(self._borrow(queue)) as messages:
            return [_letter(queue, message) for message in messages]

    def redrive(self, queue: str, only: str | None = None) -> int:
        """Each is sent back before it is deleted, since delivering one twice is harmless."""
        dead, live = self._urls[queue]
        moved, started = 0, time.time()
        with closing(self._borrow(queue)) as messages:
            for message in messages:
                is_new = _letter(queue, message).sent.timestamp() > started  # it has failed again
                if only in (None, message["MessageId"]) and not is_new:
                    self._sqs.send_message(QueueUrl=live, MessageBody=message["Body"])
                    self._sqs.delete_message(
                        QueueUrl=dead, ReceiptHandle=message.pop("ReceiptHandle")
                    )
                    moved += 1
        return moved

    def _borrow(self, queue: str) -> Generator[Any, None, None]:
        """Each message, hidden while we look, and shown again unless its receipt is taken."""
        url = self._urls[queue][0]
        held: list[Any] = []
        try:
            while self.count(queue) and (
                batch := self._sqs.receive_message(
                    QueueUrl=url,
                    MaxNumberOfMessages=10,
                    WaitTimeSeconds=1,
                    VisibilityTimeout=HIDDEN_FOR,
                    MessageAttributeNames=["reason"],
                    MessageSystemAttributeNames=["SentTimestamp"],
                ).get("Messages")
            ):
                held += batch
                yield from batch
        finally:
            for message in held:
                if receipt := message.get("ReceiptHandle"):
                    self._sqs.change_message_visibility(
                        QueueUrl=url, ReceiptHandle=receipt, VisibilityTimeout=0
                    )


def _letter(queue: str, message: Any) -> Letter:
    given = message.get("MessageAttributes", {}).get("reason", {}).get("StringValue")
    sent = datetime.fromtimestamp(int(message["Attributes"]["SentTimestamp"]) / 1000, UTC)
    reason = given or "It failed every delivery: search the logs for its id"
    return Letter(queue, message["MessageId"], sent, reason, message["Body"])
