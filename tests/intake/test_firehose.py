import json
from datetime import datetime

import boto3
import pytest

from elqrelay import Asset
from elqrelay.installs.executions import activity
from tests.support.harness import call, eventually

pytestmark = pytest.mark.local_stack("plain")


def published(local):
    """A queue that receives everything on the stack's event bus."""
    sqs, events = boto3.client("sqs"), boto3.client("events")
    url = sqs.create_queue(QueueName="published")["QueueUrl"]
    arn = sqs.get_queue_attributes(QueueUrl=url, AttributeNames=["QueueArn"])["Attributes"]
    allow = {"Effect": "Allow", "Principal": "*", "Action": "sqs:SendMessage", "Resource": "*"}
    sqs.set_queue_attributes(
        QueueUrl=url, Attributes={"Policy": json.dumps({"Statement": [allow]})}
    )
    rule = {"EventBusName": local.stack.outputs["EventBusName"]}
    events.put_rule(Name="all", EventPattern='{"source": ["elqrelay"]}', **rule)
    events.put_targets(Rule="all", Targets=[{"Id": "queue", "Arn": arn["QueueArn"]}], **rule)
    seen = []

    def read():
        for message in sqs.receive_message(QueueUrl=url, MaxNumberOfMessages=10).get(
            "Messages", []
        ):
            seen.append(json.loads(message["Body"])["detail"])
            sqs.delete_message(QueueUrl=url, ReceiptHandle=message["ReceiptHandle"])
        return seen

    return read


def test_a_change_is_kept_and_published_once_with_the_assets_current_name(local, customer):
    read = published(local)
    campaign = customer.site.add_campaign("Spring sale")
    created = {
        "assetType": "Campaign",
        "eventType": "Created",
        "eventDate": "12/12/2014 12:00:01 AM",
    }
    updated = created | {"eventType": "Updated", "eventDate": "02/09/2017 10:27:51"}
    for event, asset in (
        (created, campaign.id),
        (created, str(campaign.id)),
        (updated, campaign.id),
    ):
        body = event | {"assetId": asset}
        assert call(local, "POST", "/firehose", body, install=customer.install).status_code == 204

    eventually(lambda: any(each["event"]["eventType"] == "Updated" for each in read()))
    eventually(lambda: len(read()) >= 2)
    assert sorted(each["event"]["eventType"] for each in read()) == ["Created", "Updated"]
    asset = Asset("Campaign", str(campaign.id))
    changes = activity(local.stack.store, customer.install, asset).changes
    assert {(each.type, each.date, each.asset.name) for each in changes} == {
        ("Created", datetime(2014, 12, 12, 0, 0, 1), "Spring sale"),
        ("Updated", datetime(2017, 2, 9, 10, 27, 51), "Spring sale"),
    }
