import json
import os
from base64 import b64decode
from pathlib import Path

import boto3
import pytest
from moto import mock_aws

from elqrelay.store import Store, aws
from elqrelay.store.environment import Environment
from elqrelay_tools.local.deployment import read_template

RELEASED = sorted(Path(__file__).parent.glob("v*.json"))
QUEUES = ("intake", "responsys", "service", "firehose", "feed")


def empty_store():
    table = read_template()["Resources"]["Table"]["Properties"]
    shape = ("AttributeDefinitions", "KeySchema", "GlobalSecondaryIndexes", "BillingMode")
    boto3.client("dynamodb").create_table(TableName="table", **{key: table[key] for key in shape})
    boto3.client("s3").create_bucket(Bucket="bucket")
    machine = boto3.client("stepfunctions").create_state_machine(
        name="page", definition="{}", roleArn="arn:aws:iam::123456789012:role/page"
    )
    sqs = boto3.client("sqs")
    return Store(
        Environment(
            table="table",
            bucket="bucket",
            key=boto3.client("kms").create_key()["KeyMetadata"]["Arn"],
            secret="secret",
            event_bus="default",
            state_machine=machine["stateMachineArn"],
            eloqua_login_url="https://login.invalid",
            retention_days=30,
            time_scale=1,
            worker_timeout=120,
            **{f"{name}_queue": sqs.create_queue(QueueName=name)["QueueUrl"] for name in QUEUES},
        )
    )


@pytest.fixture(params=RELEASED, ids=lambda path: path.stem)
def sample(request):
    """What a release stored. These files are never edited: a new format gets a new one."""

    def with_bytes(value):
        return {"B": b64decode(value["B"])} if value.keys() == {"B"} else value

    return json.loads(request.param.read_text(), object_hook=with_bytes)


@pytest.fixture
def store(sample, monkeypatch):
    for name in [name for name in os.environ if name.startswith("AWS_")]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("AWS_DEFAULT_REGION", "us-east-1")
    aws.client.cache_clear()
    with mock_aws():
        store = empty_store()
        for item in sample["items"].values():
            aws.client("dynamodb").put_item(TableName="table", Item=item)
        for key, data in sample["objects"].items():
            aws.client("s3").put_object(Bucket="bucket", Key=key, Body=data["B"])
        yield store
    aws.client.cache_clear()
