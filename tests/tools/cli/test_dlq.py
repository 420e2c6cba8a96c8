import json

import boto3
import pytest

from tests.support.harness import eventually, mailed
from tests.tools.cli.processes import ok, refused

pytestmark = pytest.mark.local_stack("plain")


def test_a_dead_letter_is_listed_with_its_reason_and_can_be_redriven(local, customer):
    message = {"install": "later", "idempotency_key": "k", "campaign": "Welcome"}
    message["recipients"] = [{"email": "ada@example.com"}]
    sqs = boto3.client("sqs")
    sqs.send_message(QueueUrl=local.stack.outputs["SendQueueUrl"], MessageBody=json.dumps(message))
    (letter,) = eventually(lambda: json.loads(ok("dlq", "list", "--queue", "send", "--json")))
    assert (letter["reason"], json.loads(letter["body"])) == ("There is no install later", message)

    good = json.dumps(message | {"install": customer.install})
    sent = sqs.send_message(QueueUrl=local.stack.resources["SendDeadLetters"], MessageBody=good)
    assert "Redrove 1 " in ok("dlq", "redrive", "--id", sent["MessageId"])
    assert eventually(lambda: mailed(customer)) == {"ada@example.com": 1}
    assert letter["id"] in ok("dlq", "list")

    assert "There is no install later" in ok("dlq", "delete", "--id", letter["id"])
    assert "no dead letter" in refused("dlq", "delete", "--id", letter["id"], "--queue", "send")
