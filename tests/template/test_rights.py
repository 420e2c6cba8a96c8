"""The optional network and rights, and the operators' policy, on an emulator that enforces IAM."""

import json
import re
from contextlib import contextmanager

import boto3
import pytest
from botocore.exceptions import ClientError

from elqrelay.store import aws
from elqrelay_tools import sources
from elqrelay_tools.dead_letters import DeadLetters
from elqrelay_tools.doctor.deployment import concurrency
from elqrelay_tools.local import deployment
from elqrelay_tools.local.customer import PASSWORD, WELCOME
from elqrelay_tools.stack import Stack
from tests.support.harness import closed, eventually, mailed, outcomes
from tests.support.shell import output, run
from tests.support.stored import table_and_bucket

pytestmark = pytest.mark.local_stack("operated")

MARKERS = re.compile("zq7jane|zq7name", re.IGNORECASE)


@contextmanager
def as_a_user_with(policy, name):
    iam = boto3.client("iam")
    iam.create_user(UserName=name)
    if policy:
        iam.attach_user_policy(UserName=name, PolicyArn=policy)
    key = iam.create_access_key(UserName=name)["AccessKey"]
    session = boto3.Session(key["AccessKeyId"], key["SecretAccessKey"])
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(boto3, "DEFAULT_SESSION", session)
        aws.client.cache_clear()
        try:
            yield
        finally:
            aws.client.cache_clear()


def test_without_the_policy_a_command_is_refused(local):
    with as_a_user_with(None, "nobody"), pytest.raises(ClientError, match="AccessDenied"):
        run("installs", "list")


def test_the_operators_policy_is_enough_for_the_commands(local, customer, tmp_path):
    step, settings = customer.add_step("responsys-email"), tmp_path / "step.json"
    settings.write_text(json.dumps(WELCOME))
    execution = step.run(customer.add_people(300), force=True)  # enough to be kept in the bucket
    assert outcomes(*closed(customer)) == {"misconfigured": 300}
    dead = local.stack.resources["FeedDeadLetters"]
    letter = boto3.client("sqs").send_message(QueueUrl=dead, MessageBody="{}")["MessageId"]
    install, login = ("--install", customer.install), ("--login-url", local.responsys.url)
    customer.site.expire_tokens()
    customer.account.expire_tokens()

    with as_a_user_with(local.stack.outputs["OperatorPolicyArn"], "operator"):
        connect = ("responsys", "connect", *install, *login, "--user", customer.name)
        output(*connect, "--password-stdin", stdin=PASSWORD)
        output("step", "configure", "--instance", step.id, "--file", settings)
        output("executions", "show", execution.id, *install)
        assert "Retrying 300" in output("executions", "retry", execution.id, *install)
        assert "Redrove 1 " in output("dlq", "redrive", "--id", letter, "--queue", "feed")
        (again,) = eventually(
            lambda: json.loads(output("dlq", "list", "--queue", "feed", "--json"))
        )
        output("dlq", "delete", "--id", again["id"], "--queue", "feed")
        for command in (("installs", "list"), ("step", "list"), ("executions", "list")):
            assert customer.install in output(*command, "--json")
        for verb in ("pause", "resume", "show"):
            output("step", verb, "--instance", step.id)
        for verb in ("pause", "resume", "policy", "history"):
            output("installs", verb, *install)
        output("eloqua", "fields", "contacts", *install)
        output("responsys", "campaigns", *install)
        output("app", "status", "--app", local.client_id, *install)
        output("registration")
        output("sign", sources.ROOT / "events/notify.json")
        assert "Lambda has room" in run("doctor", *install)[0]
    closed(customer)
    assert len(mailed(customer)) == 300


def test_the_operators_policy_is_enough_for_event_files(local, customer, tmp_path):
    customer.add_step("responsys-email", WELCOME).run(customer.add_people(2))
    closed(customer)
    feed, (leaving, _) = customer.account.feed, mailed(customer)
    feed.opt_out(leaving)
    files = feed.export("SENT", "OPT_OUT")
    own = {"key": feed.private_key.encode(), "settings.json": b'{"hold_above": 0}'}
    for name, data in (files | own).items():
        (tmp_path / name).write_bytes(data)
    install, port = ("--install", customer.install), local.responsys.sftp.port

    with as_a_user_with(local.stack.outputs["OperatorPolicyArn"], "loader"):
        output("feedback", "settings", *install, "--file", tmp_path / "settings.json")
        loaded = output("feedback", "load", *(tmp_path / name for name in files), *install)
        assert "the opt-outs are held" in loaded
        (load,) = json.loads(output("feedback", "status", *install, "--json"))[0]["held"]
        shown = ("executions", "show", load["id"], "--instance", "eloqua-unsubscribes", *install)
        assert leaving in output(*shown)
        output("feedback", "confirm", *install, "--yes")
        server = ("--host", "127.0.0.1", "--port", port, "--user", customer.name)
        output("feedback", "connect", *install, *server, "--private-key", tmp_path / "key")
        output("feedback", "disconnect", *install)
    assert eventually(lambda: customer.site.address_statuses) == {leaving: {"unsubscribed"}}


def test_an_operator_erases_a_person_from_the_table_the_bucket_and_the_dead_letters(
    local, customer
):
    people = customer.add_people(1, "zq7jane", C_FirstName="Zq7name") + customer.add_people(300)
    customer.add_step("responsys-email", WELCOME).run(people)
    closed(customer)
    jane, sqs, dead = "zq7jane0@example.com", boto3.client("sqs"), DeadLetters(local.stack)
    recipients = [{"email": jane, "variables": {"NAME": "Zq7name"}}, {"email": "bob@example.com"}]
    for queue, body in [
        ("Send", json.dumps({"install": customer.install, "recipients": recipients})),
        ("Feed", json.dumps({"install": customer.install, "records": [{"email": jane}, {"a": 1}]})),
        ("Feed", f"Zq7name <{jane}>"),
    ]:
        sqs.send_message(QueueUrl=local.stack.outputs[f"{queue}QueueUrl"], MessageBody=body)
    eventually(lambda: len(dead.read(["send", "feed"])) == 3)
    assert MARKERS.search(table_and_bucket(local.stack.store))

    try:
        with as_a_user_with(local.stack.outputs["OperatorPolicyArn"], "eraser"):
            assert "done" in output("person", "show", jane.upper())
            said = output("person", "erase", jane, "--install", customer.install, stdin="y\n")
            assert "no message" in output("person", "show", jane)
        assert "records: 1, message history: 1, dead letters: 2" in " ".join(said.split())
        assert "not this app's to erase" in " ".join(said.split())
        assert not MARKERS.search(table_and_bucket(local.stack.store))
        left = {each.queue: json.loads(each.body) for each in dead.read(dead.queues)}
        assert left["send"]["recipients"] == [{"email": ""}, {"email": "bob@example.com"}]
        assert (left["feed"]["records"], MARKERS.search(str(left))) == ([{"a": 1}], None)
    finally:
        for letter in dead.read(["send", "feed"]):
            dead.delete(letter.queue, letter.id)


def test_a_stack_takes_a_network_a_boundary_a_services_policy_and_a_reserve(local):
    iam, functions = boto3.client("iam"), boto3.client("lambda")
    cloudformation = boto3.client("cloudformation")
    allow = {"Statement": [{"Effect": "Allow", "Action": "*", "Resource": "*"}]}
    boundary, services = (
        iam.create_policy(PolicyName=name, PolicyDocument=json.dumps(allow))["Policy"]["Arn"]
        for name in ("boundary", "services")
    )
    network = {"SubnetIds": "subnet-0a,subnet-0b", "SecurityGroupIds": "sg-0c"}
    given = {"PermissionsBoundary": boundary, "ServicePolicyArn": services, **network}
    given |= {"ReservedConcurrency": "150", "WorkerConcurrency": "20"}
    deployment.deploy(local.emulator, "guarded", given, additions={})
    stack = Stack("guarded")
    try:
        worker, notify = (
            str(iam.list_attached_role_policies(RoleName=stack.resources[f"{name}Role"]))
            for name in ("ServiceWorker", "Notify")
        )
        assert (services in worker, services in notify) == (True, False)
        assert "VPCAccessExecutionRole" in worker
        assert "background work may use 61" in concurrency(stack).detail
        for reserve, status in ((1, "warning"), (150, "ok")):
            functions.put_function_concurrency(
                FunctionName=stack.resources["Notify"], ReservedConcurrentExecutions=reserve
            )
            assert concurrency(stack).status == status
        assert concurrency(stack).detail.startswith("150 invocations are reserved")
        processed = cloudformation.get_template(StackName="guarded", TemplateStage="Processed")
    finally:
        cloudformation.delete_stack(StackName="guarded")

    # The emulator drops these properties, so look at what SAM has made of them.
    resources = processed["TemplateBody"]["Resources"]
    optional = {"AWS::IAM::Role": "PermissionsBoundary", "AWS::Lambda::Function": "VpcConfig"}
    settings = [
        each["Properties"][optional[each["Type"]]]["Fn::If"]
        for each in resources.values()
        if each["Type"] in optional
    ]
    assert {condition for condition, _, _ in settings} == {"HasBoundary", "InVpc"}
    assert all(otherwise == {"Ref": "AWS::NoValue"} for _, _, otherwise in settings)
    assert (
        resources["Notify"]["Properties"]["ReservedConcurrentExecutions"]["Fn::If"][0] == "Reserves"
    )
