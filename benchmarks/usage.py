"""What a run on the in-process stack asks of AWS, and what that would cost."""

import math
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from tests.support.inprocess.aws import partition

# List prices in us-east-1, from 2024, in dollars a million.
PRICES = {
    "HTTP API requests": 1.0,
    "Lambda requests": 0.20,
    "Lambda GB-seconds": 13.3,
    "SQS requests": 0.40,
    "DynamoDB write units": 0.625,
    "DynamoDB read units": 0.125,
    "S3 puts": 5.0,
    "S3 gets": 0.40,
    "KMS requests": 3.0,
    "Secrets Manager requests": 5.0,
    "State transitions": 25.0,
}
ROUND_TRIP = 0.005  # seconds, added to a function's time for each AWS call
_BILLED_AS = {"sqs": "SQS requests", "kms": "KMS requests"}
_BILLED_AS["secretsmanager"] = "Secrets Manager requests"


@dataclass
class Usage:
    """`requests` counts the functions' invocations, their calls, and the calls made for them."""

    requests: int = 0
    units: Counter[str] = field(default_factory=Counter)
    seconds: float = 0
    gigabytes: float = 0.5

    @property
    def billed(self) -> dict[str, float]:
        return {**self.units, "Lambda GB-seconds": self.seconds * self.gigabytes}

    @property
    def dollars(self) -> float:
        return sum(amount * PRICES[name] for name, amount in self.billed.items()) / 1e6

    def note_call(self, service: str, operation: str, request: Any, answer: Any) -> None:
        self.requests += 1
        self.seconds += ROUND_TRIP
        if service == "s3":
            self.units["S3 gets" if operation == "get_object" else "S3 puts"] += 1
        elif operation in ("get_item", "query"):
            self.units["DynamoDB read units"] += _units(answer, 4096)
        elif operation == "batch_get_item":
            (items,) = answer["Responses"].values()
            self.units["DynamoDB read units"] += sum(_units(each, 4096) for each in items)
        elif operation == "batch_write_item":
            (writes,) = request["RequestItems"].values()
            each = (write for one in writes for write in one.values())
            self.units["DynamoDB write units"] += sum(_write_units(w, twice=False) for w in each)
        elif service == "dynamodb":
            together = [
                write for each in request.get("TransactItems", ()) for write in each.values()
            ]
            for write in together or [request]:
                self.units["DynamoDB write units"] += _write_units(write, twice=bool(together))
        elif service in _BILLED_AS:
            self.units[_BILLED_AS[service]] += 1

    def note_invocation(self, function: str, seconds: float) -> None:
        from_http = function == "Notify"
        # Each message is an invocation of its own, for which Lambda receives and deletes it.
        polls = 0 if from_http or function in ("SyncPoller", "Sweep") else 2
        self.requests += 1 + from_http + polls
        self.seconds += seconds
        self.units.update({"HTTP API requests": from_http, "Lambda requests": 1})
        self.units["SQS requests"] += polls


@contextmanager
def metered(stack: Any, gigabytes: float = Usage.gigabytes) -> Iterator[Usage]:
    """The usage is complete once the block ends."""
    used = Usage(gigabytes=gigabytes)
    stack.invocations.clear()
    transitions, before = stack.machines.transitions, stack.aws.after_call
    stack.aws.after_call = used.note_call
    yield used
    stack.aws.after_call = before
    used.units["State transitions"] = stack.machines.transitions - transitions
    for each in stack.invocations:
        used.note_invocation(each.function, each.seconds)


def _write_units(write: dict[str, Any], *, twice: bool) -> int:
    """A write is billed on the whole item, and once more if the index of open pages changes."""
    key = write.get("Item") or write["Key"]
    item = partition(key["pk"]["S"]).get(key["sk"]["S"], key)
    indexed = "listing" in write.get("Item", write.get("UpdateExpression", ()))
    return _units(item, 1024) * (1 + twice) + indexed


def _units(value: Any, size: int) -> int:
    return max(1, math.ceil(_size(value) / size))


def _size(value: Any) -> int:
    """A little more than the bytes that DynamoDB counts."""
    if isinstance(value, dict):
        return sum(len(name) + _size(each) for name, each in value.items())
    if isinstance(value, list):
        return sum(map(_size, value))
    return len(value) if isinstance(value, str | bytes) else 1
