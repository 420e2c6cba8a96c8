"""Holds template.yaml to its operating rules."""

import json
import re
from importlib import import_module

import pytest

from elqrelay.consuming import DELIVERIES
from elqrelay_tools import sources
from elqrelay_tools.local.deployment import read_template

TEMPLATE = read_template()
RESOURCES = TEMPLATE["Resources"]


def of_type(kind):
    found = {
        n: r.get("Properties", {}) for n, r in RESOURCES.items() if r["Type"] == f"AWS::{kind}"
    }
    assert found
    return found


def target(reference):
    (value,) = reference.values()
    return value[0] if isinstance(value, list) else value.partition(".")[0]


def statements(value):
    if isinstance(value, dict):
        yield from [value] if "Effect" in value else statements(list(value.values()))
    elif isinstance(value, list):
        for each in value:
            yield from statements(each)


def listed(value):
    return value if isinstance(value, list) else [value]


def events(function, kind):
    return [e["Properties"] for e in function.get("Events", {}).values() if e["Type"] == kind]


FUNCTIONS = of_type("Serverless::Function")
QUEUES = of_type("SQS::Queue")
ALARMS = of_type("CloudWatch::Alarm")
READERS = {target(e["Queue"]): (f, e) for f in FUNCTIONS.values() for e in events(f, "SQS")}
WORK_QUEUES = [name for name in QUEUES if not name.endswith("DeadLetters")]


@pytest.mark.parametrize("name", WORK_QUEUES)
def test_every_queue_has_dead_letters_with_an_alarm(name):
    dead = target(QUEUES[name]["RedrivePolicy"]["deadLetterTargetArn"])
    watched = {target(d["Value"]) for alarm in ALARMS.values() for d in alarm["Dimensions"]}
    assert dead in QUEUES.keys() & watched
    own = {"SOURCE_QUEUE": {"Ref": name}, "DEAD_LETTER_QUEUE": {"Ref": dead}}
    assert READERS[name][0]["Environment"]["Variables"] == own
    assert QUEUES[name]["RedrivePolicy"]["maxReceiveCount"] == DELIVERIES


@pytest.mark.parametrize("name", WORK_QUEUES)
def test_a_message_stays_hidden_for_six_times_its_functions_timeout(name):
    assert "Timeout" not in READERS[name][0]
    assert TEMPLATE["Globals"]["Function"]["Timeout"] == {"Ref": "WorkerTimeout"}
    mapping, by, field = QUEUES[name]["VisibilityTimeout"]["Fn::FindInMap"]
    assert by == {"Ref": "WorkerTimeout"}
    for timeout in TEMPLATE["Parameters"]["WorkerTimeout"]["AllowedValues"]:
        assert TEMPLATE["Mappings"][mapping][timeout][field] >= 6 * int(timeout)


@pytest.mark.parametrize("name", WORK_QUEUES)
def test_one_failed_message_does_not_fail_its_batch(name):
    assert READERS[name][1]["FunctionResponseTypes"] == ["ReportBatchItemFailures"]


def test_no_grant_has_a_wildcard():
    grants = list(statements(RESOURCES))
    assert len(grants) > len(FUNCTIONS)
    for grant in grants:
        actions = listed(grant["Action"])
        if "Principal" in grant:  # whom a role or a key trusts
            assert grant["Principal"] not in ("*", {"AWS": "*"})
            continue
        assert not any("*" in action for action in actions)
        assert "*" not in listed(grant["Resource"])


def test_each_function_has_a_role_of_its_own_made_only_of_our_grants():
    roles = of_type("IAM::Role")
    assert sorted(target(function["Role"]) for function in FUNCTIONS.values()) == sorted(roles)
    for role in roles.values():
        assert {target(each) for each in role["ManagedPolicyArns"]} <= RESOURCES.keys()


@pytest.mark.parametrize("name", ["Notify", "Firehose", "Intake", "SendIntake"])
def test_the_functions_that_only_queue_cannot_open_credentials(name):
    role = RESOURCES[f"{name}Role"]["Properties"]
    held = [role, *(RESOURCES[target(each)] for each in role["ManagedPolicyArns"])]
    assert "kms:" not in json.dumps(held)


def test_storage_is_encrypted_and_expires():
    table, bucket = RESOURCES["Table"]["Properties"], RESOURCES["Bucket"]["Properties"]
    assert table["SSESpecification"]["SSEEnabled"]
    assert table["TimeToLiveSpecification"] == {"AttributeName": "expires", "Enabled": True}
    assert bucket["BucketEncryption"]
    assert all(bucket["PublicAccessBlockConfiguration"].values())
    (rule,) = bucket["LifecycleConfiguration"]["Rules"]
    assert rule["ExpirationInDays"] == {"Ref": "RetentionDays"}
    assert all(queue["SqsManagedSseEnabled"] for queue in QUEUES.values())
    log_group = target(TEMPLATE["Globals"]["Function"]["LoggingConfig"]["LogGroup"])
    assert RESOURCES[log_group]["Properties"]["RetentionInDays"] == {"Ref": "RetentionDays"}


@pytest.mark.parametrize("name", ALARMS)
def test_every_alarm_is_published_and_has_a_runbook_entry(name):
    assert ALARMS[name]["AlarmActions"] == [{"Ref": "Alarms"}]
    entry = re.search(r"Runbook: (.+)\.$", ALARMS[name]["AlarmDescription"])[1]
    assert f"# {entry}\n" in (sources.ROOT / "docs/runbook.md").read_text()


@pytest.mark.parametrize("name", FUNCTIONS)
def test_each_handler_serves_just_the_routes_that_lead_to_it(name):
    module = import_module(FUNCTIONS[name]["CodeUri"].replace("/", ".") + ".app")
    routes = {f"{e['Method']} {e['Path']}" for e in events(FUNCTIONS[name], "HttpApi")}
    assert set(getattr(module, "ROUTES", ())) == routes
