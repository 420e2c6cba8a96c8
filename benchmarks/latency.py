"""From putting one transactional email on the send queue to Responsys's getting the call."""

import json
import time
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import boto3

from benchmarks.campaigns import wait_for
from benchmarks.figures import Figure, ratio
from elqrelay_tools.local.customer import Customer
from elqrelay_tools.local.stack import LocalStack
from tests.support.released import COMMIT, unpack_release

ROUNDS, WARM_UP = 15, 2
APART = 2.5  # seconds, by when the last email's work is over
ADA = {"email": "ada@example.com", "variables": {"TOTAL": "12.50"}}
RECEIPT = {"campaign": "Receipt", "transactional": True, "recipients": [ADA]}


def measure() -> list[Figure]:
    with TemporaryDirectory() as folder:
        if not unpack_release(folder):
            raise RuntimeError(f"This clone is too shallow to hold the first release, {COMMIT}")
        first = _milliseconds(Path(folder))
    name = "One queued transactional email, to Responsys's call"
    return [ratio(name, _milliseconds(None), first, "ms", "the first release", at_most=0.5)]


def _milliseconds(project: Path | None) -> float:
    with LocalStack(project=project, time_scale=0.2) as local:
        customer, sqs = Customer(local, "Shop"), boto3.client("sqs")
        taken: list[float] = []
        outbox, queue = customer.account.outbox, local.stack.outputs["SendQueueUrl"]
        for number in range(WARM_UP + ROUNDS):
            time.sleep(APART)
            message = {"install": customer.install, "idempotency_key": str(number)}
            body = json.dumps(message | RECEIPT)
            started = time.time()
            sqs.send_message(QueueUrl=queue, MessageBody=body)
            wait_for(lambda: len(outbox) > len(taken))
            taken.append(outbox[-1].time - started)
    return 1000 * median(taken[WARM_UP:])
