"""The notify handler, warm and cold, beside the least that any such handler must do."""

import json
import os
import subprocess
import sys
import time
from collections.abc import Callable
from statistics import median
from types import SimpleNamespace
from typing import Any
from unittest.mock import patch
from uuid import uuid4

import boto3

from benchmarks.campaigns import email_step
from benchmarks.figures import Figure, ratio
from elqrelay.telemetry import logger
from elqrelay.web.signature import sign
from elqrelay_tools import sources
from elqrelay_tools.local.customer import Customer
from elqrelay_tools.local.stack import LocalStack

ROUNDS = 41
PATH = "/services/responsys-email/notify"
SERVICES = ("dynamodb", "s3", "sqs", "secretsmanager")
BARE_START = f"import boto3; [boto3.client(name) for name in {SERVICES}]"
OUR_START = (
    "import functions.notify.app; from elqrelay.store import aws, this_stack;"
    f"this_stack(); [aws.client(name) for name in {SERVICES}]"
)


def measure() -> list[Figure]:
    with LocalStack(time_scale=1) as local:
        customer = Customer(local, "Wide")
        query = {"install": customer.install, "instance": email_step(customer).id, "execution": "1"}
        function = boto3.client("lambda").get_function_configuration(
            FunctionName=local.stack.resources["Notify"]
        )
        # Nothing reads this queue, so no worker competes with what is being timed.
        queue = boto3.client("sqs").create_queue(QueueName="unread")["QueueUrl"]
        variables = function["Environment"]["Variables"] | {"INTAKE_QUEUE": queue}
        with (
            patch.dict(os.environ, variables),
            open(os.devnull, "w") as null,
            patch.object(logger.registered_handler, "stream", null),
        ):
            warm = _alternately(*_handlers(local, query))
            cold = _alternately(_starter(OUR_START), _starter(BARE_START))
    return [
        ratio("notify, warm, 5,000 records of 20 fields", *warm, "ms", "the writes alone"),
        ratio("notify, cold start", *cold, "ms", "boto3 and the same clients", at_most=1.6),
    ]


def _handlers(local: LocalStack, query: dict[str, str]) -> list[Callable[[], float]]:
    from functions.notify.app import handler

    fields = [f"C_Field{number}" for number in range(19)]
    items = [{"Id": str(n), **{f: f"value {n} of {f[7:]}" for f in fields}} for n in range(5000)]
    body = json.dumps({"items": items}, separators=(",", ":"))
    context = SimpleNamespace(function_name="notify", aws_request_id="1")
    dynamodb, s3, sqs = boto3.client("dynamodb"), boto3.client("s3"), boto3.client("sqs")

    def bare(event: dict[str, Any], context: object) -> dict[str, Any]:
        name = str(uuid4())
        dynamodb.put_item(TableName=os.environ["TABLE"], Item={"pk": {"S": name}, "sk": {"S": "-"}})
        s3.put_object(Bucket=os.environ["BUCKET"], Key="bare", Body=event["body"].encode())
        sqs.send_message(QueueUrl=os.environ["INTAKE_QUEUE"], MessageBody=name)
        return {"statusCode": 204}

    def timed(function: Callable[[dict[str, Any], Any], dict[str, Any]]) -> float:
        url = local.base_url + PATH
        event = {
            "routeKey": "POST /services/{service}/notify",
            "rawPath": PATH,
            "rawQueryString": sign("POST", url, query, local.client_id, local.client_secret),
            "pathParameters": {"service": "responsys-email"},
            "requestContext": {"http": {"method": "POST"}, "domainName": "localhost"},
            "body": body,
        }
        started = time.perf_counter()
        if function(event, context)["statusCode"] != 204:
            raise RuntimeError("The notification was not accepted")
        return time.perf_counter() - started

    return [lambda: timed(handler), lambda: timed(bare)]


def _starter(code: str) -> Callable[[], float]:
    timed = f"import time; t = time.perf_counter(); {code}; print(time.perf_counter() - t)"
    return lambda: float(subprocess.check_output([sys.executable, "-c", timed], cwd=sources.ROOT))


def _alternately(ours: Callable[[], float], bare: Callable[[], float]) -> tuple[float, float]:
    """Median milliseconds. Taking turns gives both the same share of any noise."""
    rounds = [(ours(), bare()) for _ in range(ROUNDS)][1:]
    return 1000 * median(a for a, _ in rounds), 1000 * median(b for _, b in rounds)
