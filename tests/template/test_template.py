"""Holds template.yaml to its operating rules."""

import json
import re
from importlib import import_module

import pytest

from elqrelay.consuming import DELIVERIES
from elqrelay_tools import sources
from elqrelay_tools.local.deployment import read_template
from tests.support.alarms import alarms
from tests.support.released import unpack_release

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


def watched(name):
    """The metrics of a resource that have an alarm."""
    return {
        alarm["MetricName"]
        for alarm in ALARMS.values()
        if name in (target(d["Value"]) for d in alarm["Dimensions"] if isinstance(d["Value"], dict))
    }


FUNCTIONS = of_type("Serverless::Function")
QUEUES = of_type("SQS::Queue")
READERS = {
    target(each["EventSourceArn"]): (FUNCTIONS[target(each["FunctionName"])], each)
    for each in of_type("Lambda::EventSourceMapping").values()
}
ALARMS = alarms()
WORK_QUEUES = [name for name in QUEUES if not name.endswith("DeadLetters")]
RUN_SERVICES = [
    "Render",
    "Pages",
    "ResponsysTrigger",
    "ServiceWorker",
    "FirehoseWorker",
    "FeedIntake",
]


@pytest.mark.parametrize("name", WORK_QUEUES)
def test_every_queue_has_dead_letters_and_alarms(name):
    dead = target(QUEUES[name]["RedrivePolicy"]["deadLetterTargetArn"])
    assert watched(dead) == {"ApproximateNumberOfMessagesVisible"}
    assert watched(name) == {"ApproximateAgeOfOldestMessage"}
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


@pytest.mark.parametrize("name", WORK_QUEUES)
def test_every_queues_function_is_capped(name):
    mapping, _, field = READERS[name][1]["ScalingConfig"]["MaximumConcurrency"]["Fn::FindInMap"]
    for most in TEMPLATE["Parameters"]["WorkerConcurrency"]["AllowedValues"]:
        assert 2 <= TEMPLATE["Mappings"][mapping][most][field] <= int(most)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_every_function_has_alarms(name):
    assert watched(name) == {"Errors", "Throttles"}


def test_failed_runs_and_the_tables_throttles_have_alarms():
    assert watched("SyncMachine") == {"ExecutionsFailed"}
    assert watched("Table") == {"ReadThrottleEvents", "WriteThrottleEvents"}


def test_just_the_unsigned_routes_are_throttled():
    modules = (import_module(f["CodeUri"].replace("/", ".") + ".app") for f in FUNCTIONS.values())
    routes = {key: route for each in modules for key, route in getattr(each, "ROUTES", {}).items()}
    unsigned = {key for key, route in routes.items() if not route.signed}
    assert RESOURCES["Api"]["Properties"]["RouteSettings"].keys() == unsigned


def test_the_access_log_is_json_with_no_query_and_no_address():
    line = json.loads(RESOURCES["Api"]["Properties"]["AccessLogSettings"]["Format"])
    assert line["route"] == "$context.routeKey"
    assert not re.search("query|path|identity", str(line), re.I)


def test_no_arn_names_a_partition():
    for path in ["template.yaml", "network.yaml", "statemachines/syncs.asl.json"]:
        assert "arn:aws" not in (sources.ROOT / path).read_text()


def test_no_grant_has_a_wildcard():
    cannot_be_narrowed = ["lambda:GetAccountSettings", "lambda:ListEventSourceMappings"]
    grants = [each for each in statements(RESOURCES) if each["Effect"] == "Allow"]
    assert len(grants) > len(FUNCTIONS)
    for grant in grants:
        actions = listed(grant["Action"])
        assert "Principal" not in grant
        assert not any("*" in action for action in actions)
        assert "*" not in listed(grant["Resource"]) or actions == cannot_be_narrowed


@pytest.mark.parametrize("name", FUNCTIONS)
def test_no_function_gets_the_rights_that_sam_gives_on_the_whole_account(name):
    assert not events(FUNCTIONS[name], "SQS")
    assert {"Ref": "KeepOffEc2"} in FUNCTIONS[name]["Policies"]


def test_each_role_has_room_for_its_old_and_new_policies_during_an_upgrade(tmp_path):
    if not unpack_release(tmp_path):
        pytest.skip("this clone does not reach back to the first release")
    released = read_template(tmp_path)["Resources"]
    for name, function in FUNCTIONS.items():
        old = released.get(f"{name}Role", {}).get("Properties", {}).get("ManagedPolicyArns", [])
        new = [each for each in function["Policies"] if each.keys() & {"Ref", "Fn::If"}]
        sams_own = 2
        assert len({*map(str, old + new)}) + sams_own <= 10, name


def actions_of(function):
    policies = FUNCTIONS[function]["Policies"]
    held = [policies, *(RESOURCES[each["Ref"]] for each in policies if "Ref" in each)]
    return {action for grant in statements(held) for action in listed(grant["Action"])}


@pytest.mark.parametrize("name", ["Notify", "Firehose", "Intake", "SendIntake"])
def test_the_functions_that_only_queue_cannot_open_credentials(name):
    assert "kms:Decrypt" not in actions_of(name)


@pytest.mark.parametrize("name", RUN_SERVICES)
def test_a_function_that_runs_services_has_all_that_a_step_offers(name):
    assert {"dynamodb:Query", "s3:GetObject", "kms:Decrypt"} <= actions_of(name)


def test_just_the_functions_that_run_services_get_their_policy():
    given = [name for name in FUNCTIONS if "ServicePolicyArn" in str(FUNCTIONS[name]["Policies"])]
    assert given == RUN_SERVICES


def test_storage_is_encrypted_and_expires():
    table, bucket = RESOURCES["Table"]["Properties"], RESOURCES["Bucket"]["Properties"]
    assert table["SSESpecification"]["SSEEnabled"]
    assert table["TimeToLiveSpecification"] == {"AttributeName": "expires", "Enabled": True}
    assert table["PointInTimeRecoverySpecification"]["PointInTimeRecoveryEnabled"]
    assert bucket["BucketEncryption"]
    (plain_http,) = statements(RESOURCES["BucketPolicy"])
    assert (plain_http["Effect"], plain_http["Action"]) == ("Deny", "s3:*")
    assert plain_http["Condition"] == {"Bool": {"aws:SecureTransport": "false"}}
    assert all(bucket["PublicAccessBlockConfiguration"].values())
    (rule,) = bucket["LifecycleConfiguration"]["Rules"]
    assert rule["ExpirationInDays"] == {"Ref": "RetentionDays"}
    assert all(queue["SqsManagedSseEnabled"] for queue in QUEUES.values())
    log_group = target(TEMPLATE["Globals"]["Function"]["LoggingConfig"]["LogGroup"])
    assert RESOURCES[log_group]["Properties"]["RetentionInDays"] == {"Ref": "RetentionDays"}


@pytest.mark.parametrize("name", ALARMS)
def test_every_alarm_is_published_and_has_a_runbook_entry(name):
    assert ALARMS[name]["AlarmActions"] == [{"Ref": "Alarms"}]
    entry = re.search(r"Runbook: (.+)\.", str(ALARMS[name]["AlarmDescription"]))[1]
    assert f"# {entry}\n" in (sources.ROOT / "docs/runbook.md").read_text()


@pytest.mark.parametrize("name", FUNCTIONS)
def test_each_handler_serves_just_the_routes_that_lead_to_it(name):
    module = import_module(FUNCTIONS[name]["CodeUri"].replace("/", ".") + ".app")
    routes = {f"{e['Method']} {e['Path']}" for e in events(FUNCTIONS[name], "HttpApi")}
    assert set(getattr(module, "ROUTES", ())) == routes
