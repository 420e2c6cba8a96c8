"""The ways work leaves a function: SQS, Step Functions, EventBridge and Lambda."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from hashlib import sha256
from typing import Any

from botocore.exceptions import ClientError

from elqrelay.errors import Unavailable
from elqrelay.store.aws import client
from elqrelay.store.formats import FORMAT
from elqrelay.store.pages import Page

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

    def forward(self, body: str, *, reason: str) -> None:
        attributes = {"reason": {"DataType": "String", "StringValue": ascii(reason)[1:-1][:1000]}}
        client("sqs").send_message(
            QueueUrl=self.url, MessageBody=body, MessageAttributes=attributes
        )


class Runs:
    """State machine runs. A page has one at a time, named after the page and its `run`."""

    def __init__(self, state_machine: str) -> None:
        self._arn = state_machine

    def start(self, page: Page) -> None:
        state = {"v": FORMAT, "page": asdict(page.id), "turn": 0}
        _unless(
            ("ExecutionAlreadyExists",),
            "start_execution",
            stateMachineArn=self._arn,
            name=_name(page),
            input=json.dumps(state),
        )

    def is_running(self, page: Page) -> bool:
        arn = f"{self._arn.replace(':stateMachine:', ':execution:')}:{_name(page)}"
        found = _unless(("ExecutionDoesNotExist",), "describe_execution", executionArn=arn)
        return bool(found and found["status"] == "RUNNING")

    def resume(self, token: str) -> None:
        """A token that has lapsed is no loss: its run has gone on to review the page anyway."""
        lapsed = ("TaskTimedOut", "TaskDoesNotExist", "InvalidToken")
        _unless(lapsed, "send_task_success", taskToken=token, output="{}")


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


def _name(page: Page) -> str:
    # A name stays taken for 90 days, which can outlast the page, so its expiry is part of it.
    digest = sha256(f"{page.install}#{page.id.path}#{page.expires}".encode()).hexdigest()
    return f"{page.execution[:20]}-{digest[:40]}-{page.run}"


def _unless(harmless: Sequence[str], operation: str, **request: str) -> Any:
    try:
        return getattr(client("stepfunctions"), operation)(**request)
    except ClientError as error:
        if error.response["Error"]["Code"] not in harmless:
            raise
        return None
