"""The ways work leaves a function: SQS, EventBridge and Lambda."""

import json
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

from botocore.exceptions import BotoCoreError, ClientError

from elqrelay.errors import Unavailable
from elqrelay.store.aws import client
from elqrelay.store.formats import FORMAT

MAX_DELAY = 900


class Queue:
    def __init__(self, url: str) -> None:
        self.url = url

    def send(self, message: Mapping[str, object], *, delay: int = 0) -> None:
        """Internal messages hold ids alone, never a record's values."""
        client("sqs").send_message(
            QueueUrl=self.url,
            MessageBody=json.dumps({"v": FORMAT, **message}),
            DelaySeconds=min(delay, MAX_DELAY),
        )

    def deliver_again(self, receipt: str, *, after: int) -> None:
        """Without this, a failed message stays hidden for six times its function's timeout."""
        with suppress(BotoCoreError, ClientError):
            client("sqs").change_message_visibility(
                QueueUrl=self.url, ReceiptHandle=receipt, VisibilityTimeout=after
            )

    def forward(self, body: str, *, reason: str) -> None:
        attributes = {"reason": {"DataType": "String", "StringValue": ascii(reason)[1:-1][:1000]}}
        client("sqs").send_message(
            QueueUrl=self.url, MessageBody=body, MessageAttributes=attributes
        )


class EventBus:
    def __init__(self, name: str) -> None:
        self._name = name

    def publish(self, detail_type: str, details: Sequence[Mapping[str, object]]) -> None:
        for detail in details:  # one a request, since the size limit is on the whole request
            entry = {
                "EventBusName": self._name,
                "Source": "elqrelay",
                "DetailType": detail_type,
                "Detail": json.dumps({"v": FORMAT, **detail}),
            }
            if client("events").put_events(Entries=[entry]).get("FailedEntryCount"):
                raise Unavailable("EventBridge did not take an event")


def invoke(function: str, message: Mapping[str, object]) -> Any:
    payload = json.dumps({"v": FORMAT, **message})
    answer = client("lambda").invoke(FunctionName=function, Payload=payload)
    if answer.get("FunctionError"):
        raise Unavailable("The function failed; its own log says why")
    return json.load(answer["Payload"])
