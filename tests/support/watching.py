"""What these tests put on a stack's queues, and read back."""

import json
from collections import Counter

import boto3

from elqrelay_tools.dead_letters import DeadLetters
from tests.support.harness import PATIENCE, eventually


def put(local, queue, message):
    body = message if isinstance(message, str) else json.dumps(message)
    boto3.client("sqs").send_message(QueueUrl=local.stack.outputs[queue], MessageBody=body)
    return body


def dead_letters(local, queue, count):
    """The reason for each dead body, once there are this many."""
    letters = DeadLetters(local.stack)
    found = eventually(lambda: len(read := letters.read([queue])) >= count and read)
    return {letter.body: letter.reason for letter in found}


def statuses(execution):
    return list(execution.wait(PATIENCE).values())


def ledger(customer, step):
    """Our own record of a step's executions, once they have all closed."""

    def look():
        found = [each for each in customer.executions() if each.instance == step.id]
        return all(each.state != "running" for each in found) and found

    return eventually(look)


def reasons(customer, step):
    found = Counter()
    for execution in ledger(customer, step):
        found.update({(str(outcome), reason): n for outcome, reason, n in execution.reasons})
    return dict(found)


def people(customer, *names, **fields):
    rows = [{"C_EmailAddress": f"{name}@example.com", **fields} for name in names]
    return customer.site.add_contacts(rows)


def subscribe(local, detail_type):
    """Returns a function that gives all the events of this type that have been published."""
    sqs, events = boto3.client("sqs"), boto3.client("events")
    name = detail_type.replace(" ", "-")
    url = sqs.create_queue(QueueName=name)["QueueUrl"]
    arn = sqs.get_queue_attributes(QueueUrl=url, AttributeNames=["QueueArn"])["Attributes"]
    allow = {"Effect": "Allow", "Principal": "*", "Action": "sqs:SendMessage", "Resource": "*"}
    policy = json.dumps({"Statement": [allow]})
    sqs.set_queue_attributes(QueueUrl=url, Attributes={"Policy": policy})
    bus = {"EventBusName": local.stack.outputs["EventBusName"]}
    pattern = json.dumps({"source": ["elqrelay"], "detail-type": [detail_type]})
    events.put_rule(Name=name, EventPattern=pattern, **bus)
    events.put_targets(Rule=name, Targets=[{"Id": "queue", "Arn": arn["QueueArn"]}], **bus)
    seen = []

    def read():
        while batch := sqs.receive_message(QueueUrl=url, MaxNumberOfMessages=10).get("Messages"):
            for message in batch:
                seen.append(json.loads(message["Body"])["detail"])
                sqs.delete_message(QueueUrl=url, ReceiptHandle=message["ReceiptHandle"])
        return seen

    return read
