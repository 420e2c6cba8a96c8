"""What a run on the local stack asked of AWS, and what that would cost."""

import json
import math
import os
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from unittest.mock import patch

import boto3

from elqrelay_tools.local.stack import LocalStack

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
_BILLED_AS = {"sqs": "SQS requests", "kms": "KMS requests"}
_BILLED_AS["secretsmanager"] = "Secrets Manager requests"


@dataclass
class Usage:
    """`requests` counts the functions' invocations, their calls, and the calls made for them."""

    requests: int = 0
    units: dict[str, float] = field(default_factory=lambda: dict.fromkeys(PRICES, 0.0))
    peaks: dict[str, float] = field(default_factory=dict)

    @property
    def dollars(self) -> float:
        return sum(self.units[name] * price for name, price in PRICES.items()) / 1e6


@contextmanager
def probed_stack(**options: Any) -> Iterator[LocalStack]:
    path = [str(Path(__file__).parent / "probe"), os.environ.get("PYTHONPATH", "")]
    with (
        patch.dict(os.environ, PYTHONPATH=os.pathsep.join(filter(None, path))),
        LocalStack(worker_timeout=120, **options) as local,
    ):
        yield local


def usage(local: LocalStack) -> Usage:
    """All the work on pages so far. Installing and the sweep are fixed charges, and left out."""
    used = Usage()
    for line in (local.emulator.folder / "invocations.jsonl").read_text().splitlines():
        note = json.loads(line)
        if note["function"] in ("Lifecycle", "Sweep"):
            continue
        used.peaks[note["function"]] = max(note["peak"], used.peaks.get(note["function"], 0))
        polls = 2 if note["messages"] else 0  # Lambda receives the batch, and deletes it
        used.requests += 1 + note["http"] + polls + len(note["calls"])
        used.units["HTTP API requests"] += note["http"]
        used.units["Lambda requests"] += 1
        used.units["Lambda GB-seconds"] += note["seconds"] * note["memory_size"] / 1024
        used.units["SQS requests"] += polls
        for call in note["calls"]:
            _bill(used.units, *call)
    states = _states_entered(local)
    used.units["State transitions"] = states.total()
    used.units["SQS requests"] += states["Dispatch"]
    used.requests += states["Dispatch"]
    return used


def _bill(
    units: dict[str, float], service: str, operation: str, sizes: list[int], indexed: bool
) -> None:
    if service == "s3":
        units["S3 gets" if operation == "GetObject" else "S3 puts"] += 1
    elif operation in ("GetItem", "Query"):
        units["DynamoDB read units"] += sum(math.ceil(size / 4096) for size in sizes)
    elif service == "dynamodb":
        # An update is billed on the whole item, of which a call shows only part: allow 1 KB more.
        unseen = operation == "UpdateItem"
        written = sum(math.ceil(size / 1024) + unseen for size in sizes)
        units["DynamoDB write units"] += written * (2 if "Transact" in operation else 1) + indexed
    elif service in _BILLED_AS:
        units[_BILLED_AS[service]] += 1


def _states_entered(local: LocalStack) -> Counter[str]:
    machines = boto3.client("stepfunctions")
    states: Counter[str] = Counter()
    arn = local.stack.store.env.state_machine
    for runs in machines.get_paginator("list_executions").paginate(stateMachineArn=arn):
        for run in runs["executions"]:
            states["start"] += 1
            history = machines.get_execution_history(
                executionArn=run["executionArn"], maxResults=1000
            )
            entered = (each.get("stateEnteredEventDetails") for each in history["events"])
            states.update(each["name"] for each in entered if each)
    return states
