"""The definition under moto's interpreter, which is stricter about paths than the emulator's."""

import json

import boto3
import pytest
from moto import mock_aws

from elqrelay_tools import sources
from tests.support.harness import eventually


@pytest.fixture
def aws(monkeypatch):
    monkeypatch.setenv("AWS_DEFAULT_REGION", "us-east-1")
    with mock_aws(config={"stepfunctions": {"execute_state_machine": True}}):
        yield


@pytest.mark.parametrize("first", ["wait", "end"])
def test_a_run_waits_as_it_is_told_and_ends_when_a_turn_says_so(aws, first):
    definition = json.loads((sources.ROOT / "statemachines/syncs.asl.json").read_text())
    for name, then in (("FirstTurn", first), ("Turn", "end")):
        answer = {"v": 1, "install": "i", "run": "r", "turn": 1, "next": then, "wait": 0}
        following = definition["States"][name]["Next"]
        definition["States"][name] = {"Type": "Pass", "Result": answer, "Next": following}
    machines = boto3.client("stepfunctions")
    machine = machines.create_state_machine(
        name="syncs", definition=json.dumps(definition), roleArn="arn:aws:iam::123456789012:role/r"
    )
    run = machines.start_execution(stateMachineArn=machine["stateMachineArn"])["executionArn"]

    eventually(lambda: machines.describe_execution(executionArn=run)["status"] != "RUNNING")
    history = machines.get_execution_history(executionArn=run)["events"]
    entered = [each["stateEnteredEventDetails"] for each in history if "Entered" in each["type"]]
    assert [each["name"] for each in entered] == ["FirstTurn", "Wait", "Turn", "More", "End"]
