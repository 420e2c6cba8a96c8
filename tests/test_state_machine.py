"""The definition under moto's interpreter, which is stricter about paths than the emulator's."""

import json

import boto3
import pytest
from moto import mock_aws

from elqrelay_tools import sources
from tests.harness import eventually

PAGE = {"install": "i", "instance": "s", "execution": "1", "page": "p"}
LANE = {"install": "i", "instance": "s", "number": 0}


@pytest.fixture
def aws(monkeypatch):
    monkeypatch.setenv("AWS_DEFAULT_REGION", "us-east-1")
    with mock_aws(config={"stepfunctions": {"execute_state_machine": True}}):
        yield


def start(queue, *, recheck):
    """Runs the real Wait, Route and Dispatch, with the two tasks answering from a script."""
    text = (sources.ROOT / "statemachines/page.asl.json").read_text()
    definition = json.loads(text)
    turn = {"v": 1, "page": PAGE, "turn": 1, "wait": 0}
    dispatch = {"next": "dispatch", "queue": queue, "lane": LANE, "received": 5, "recheck": recheck}
    answers = {"First": dispatch, "Review": {"next": "report"}, "Report": {"next": "end"}}
    for name, answer in answers.items():
        following = definition["States"].get(name, {}).get("Next", "Wait")
        definition["States"][name] = {"Type": "Pass", "Result": turn | answer, "Next": following}
    machines = boto3.client("stepfunctions")
    machine = machines.create_state_machine(
        name="page",
        definition=json.dumps(definition | {"StartAt": "First"}),
        roleArn="arn:aws:iam::123456789012:role/page",
    )
    return machines.start_execution(stateMachineArn=machine["stateMachineArn"])["executionArn"]


def visited(run):
    machines = boto3.client("stepfunctions")
    eventually(lambda: machines.describe_execution(executionArn=run)["status"] != "RUNNING")
    history = machines.get_execution_history(executionArn=run)["events"]
    entered = [each["stateEnteredEventDetails"] for each in history if "Entered" in each["type"]]
    return [each["name"] for each in entered if each["name"] not in ("Wait", "Route")]


def test_a_dispatched_page_goes_on_when_a_worker_returns_its_token(aws):
    sqs = boto3.client("sqs")
    queue = sqs.create_queue(QueueName="lanes")["QueueUrl"]
    run = start(queue, recheck=600)
    (message,) = eventually(lambda: sqs.receive_message(QueueUrl=queue).get("Messages"))
    body = json.loads(message["Body"])
    boto3.client("stepfunctions").send_task_success(taskToken=body.pop("token"), output="{}")
    assert body == {"v": 1, "lane": LANE, "page": PAGE, "received": 5}
    assert visited(run) == ["First", "Dispatch", "Review", "Report", "End"]


def test_a_page_that_no_worker_answers_is_reviewed_again(aws):
    run = start(boto3.client("sqs").create_queue(QueueName="lanes")["QueueUrl"], recheck=1)
    assert visited(run) == ["First", "Dispatch", "Review", "Report", "End"]
