"""A stack's dead-letter queues."""

import json
import time
from collections import Counter
from collections.abc import Generator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from itertools import chain, islice
from typing import Any

import boto3

from elqrelay import bodies
from elqrelay.people.erased import Erased
from elqrelay.store.installs import Install
from elqrelay.store.messaging import Queue
from elqrelay_tools.stack import Stack

HIDDEN_FOR = 300
LONG_POLL = 1  # seconds. Any wait has SQS ask all its servers, so that no letters means none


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

    def read(self, queues: Sequence[str], most: int | None = None) -> list[Letter]:
        """`most` is for each queue. They are read side by side, since an empty one takes time."""

        def letters(queue: str) -> list[Letter]:
            with closing(self._borrow(queue)) as messages:
                return [_letter(queue, message) for message in islice(messages, most)]

        with ThreadPoolExecutor(len(self.queues)) as threads:
            return list(chain.from_iterable(threads.map(letters, queues)))

    def delete(self, queue: str, message_id: str) -> Letter | None:
        with closing(self._borrow(queue)) as messages:
            for message in messages:
                if message["MessageId"] == message_id:
                    self._remove(queue, message)
                    return _letter(queue, message)
        return None

    def redrive(self, queue: str, only: str | None = None) -> int:
        """Each is sent back before it is deleted, since delivering one twice is harmless."""
        _, live = self._urls[queue]
        moved, started = 0, time.time()
        with closing(self._borrow(queue)) as messages:
            for message in messages:
                is_new = _letter(queue, message).sent.timestamp() > started  # it has failed again
                if only in (None, message["MessageId"]) and not is_new:
                    self._sqs.send_message(QueueUrl=live, MessageBody=message["Body"])
                    self._remove(queue, message)
                    moved += 1
        return moved

    def erase(self, install: Install, erased: Erased) -> Counter[str]:
        """A letter is replaced by one without the person. Only two queues' letters hold people."""
        done: Counter[str] = Counter()
        for queue in ("send", "feed"):
            with closing(self._borrow(queue)) as messages:
                for message in messages:
                    letter = _letter(queue, message)
                    if (body := _without(letter.body, install, erased)) == letter.body:
                        continue
                    if body:
                        reason = erased.value(letter.reason, "[erased]")
                        Queue(self._urls[queue][0]).forward(body, reason=reason)
                    self._remove(queue, message)
                    done["dead letters" if body else "unreadable dead letters, deleted whole"] += 1
        return done

    def _remove(self, queue: str, message: Any) -> None:
        receipt = message.pop("ReceiptHandle")
        self._sqs.delete_message(QueueUrl=self._urls[queue][0], ReceiptHandle=receipt)

    def _borrow(self, queue: str) -> Generator[Any, None, None]:
        """Each message, hidden while we look, and shown again unless it is removed."""
        url = self._urls[queue][0]
        held: dict[str, Any] = {}
        try:
            while True:
                batch: list[Any] = self._sqs.receive_message(
                    QueueUrl=url,
                    MaxNumberOfMessages=10,
                    WaitTimeSeconds=LONG_POLL,
                    VisibilityTimeout=HIDDEN_FOR + len(held),  # ever longer, so that this ends
                    MessageAttributeNames=["reason"],
                    MessageSystemAttributeNames=["SentTimestamp"],
                ).get("Messages", [])
                # In a long queue, the first come back before the last has been seen.
                new = [each for each in batch if each["MessageId"] not in held]
                held |= {each["MessageId"]: each for each in batch}
                if not batch:
                    return
                yield from new
        finally:
            for message in held.values():
                if receipt := message.get("ReceiptHandle"):
                    self._sqs.change_message_visibility(
                        QueueUrl=url, ReceiptHandle=receipt, VisibilityTimeout=0
                    )


def _letter(queue: str, message: Any) -> Letter:
    given = message.get("MessageAttributes", {}).get("reason", {}).get("StringValue")
    sent = datetime.fromtimestamp(int(message["Attributes"]["SentTimestamp"]) / 1000, UTC)
    reason = given or "It failed every delivery: search the logs for its id"
    return Letter(queue, message["MessageId"], sent, reason, message["Body"])


def _without(body: str, install: Install, erased: Erased) -> str:
    """Empty for a letter that mentions them and cannot be taken apart."""
    try:
        message = bodies.parse(body.encode(errors="replace"))
    except bodies.Malformed:
        return body if erased.value(body) == body else ""
    with suppress(bodies.Malformed):  # one that names no install may be this one's
        if bodies.identifier(message, "install") not in (install.id, *install.later_ids):
            return body
    new = dict(message)
    for name, value in message.items():
        if isinstance(value, list):  # a recipient keeps its place, by which its result is known
            gone = [{"email": ""}] if name == "recipients" else []
            new[name] = [kept for each in value for kept in (gone if erased.owns(each) else [each])]
        elif isinstance(value, dict) and erased.owns(value):
            new[name] = {}
    new = erased.value(new)
    return body if new == message else json.dumps(new, ensure_ascii=False, separators=(",", ":"))
