"""A store on moto, for tests that need no running functions."""

import os
from contextlib import contextmanager
from unittest.mock import patch

import boto3
from moto import mock_aws

from elqrelay.store import Store, aws
from elqrelay.store.environment import Environment
from elqrelay_tools.local.deployment import read_template

QUEUES = ("intake", "responsys", "service", "firehose", "feed")
LEDGER_KEY = {"Name": "ledger", "SecretString": "for tests"}


@contextmanager
def mocked_store():
    plain = {name: value for name, value in os.environ.items() if not name.startswith("AWS_")}
    aws.client.cache_clear()
    with patch.dict(os.environ, plain, clear=True, AWS_DEFAULT_REGION="us-east-1"), mock_aws():
        yield _empty_store()
    aws.client.cache_clear()


def _empty_store():
    table = read_template()["Resources"]["Table"]["Properties"]
    shape = ("AttributeDefinitions", "KeySchema", "GlobalSecondaryIndexes", "BillingMode")
    boto3.client("dynamodb").create_table(TableName="table", **{key: table[key] for key in shape})
    boto3.client("s3").create_bucket(Bucket="bucket")
    machine = boto3.client("stepfunctions").create_state_machine(
        name="syncs", definition="{}", roleArn="arn:aws:iam::123456789012:role/page"
    )
    sqs = boto3.client("sqs")
    return Store(
        Environment(
            table="table",
            bucket="bucket",
            key=boto3.client("kms").create_key()["KeyMetadata"]["Arn"],
            secret="secret",
            ledger_key=boto3.client("secretsmanager").create_secret(**LEDGER_KEY)["ARN"],
            event_bus="default",
            state_machine=machine["stateMachineArn"],
            eloqua_login_url="https://login.invalid",
            source_queue=sqs.create_queue(QueueName="responsys")["QueueUrl"],
            retention_days=30,
            time_scale=1,
            worker_timeout=120,
            **{f"{name}_queue": sqs.create_queue(QueueName=name)["QueueUrl"] for name in QUEUES},
        )
    )
