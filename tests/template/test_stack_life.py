"""A stack from its first deployment to its deletion, as docs/deploy.md and operating.md tell it."""

import json
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import boto3
import pytest
import requests
from samtranslator.yaml_helper import yaml_parse

from elqrelay.store.client_secret import OVERLAP
from elqrelay.store.installs import Install
from elqrelay.web.signature import sign
from elqrelay_tools import sources
from elqrelay_tools.local import deployment
from elqrelay_tools.stack import Stack
from tests.support.harness import eventually
from tests.support.shell import output, run

pytestmark = pytest.mark.local_stack("operated")

RETAINED = sources.ROOT / "docs/retained.yaml"
IDENTIFIERS = {"Table": "TableName", "Bucket": "BucketName", "Key": "KeyId", "Logs": "LogGroupName"}
IDENTIFIERS["LedgerKey"] = "Id"


@pytest.fixture
def stack(local, request):
    """A stack as it is before the app is registered. The parameter is its stand-in secret."""
    name = f"first{time.time_ns()}"
    parameters = {"TimeScale": "1", "EloquaClientSecret": getattr(request, "param", "none")}
    deployment.deploy(local.emulator, name, parameters, additions={})
    deployment.open_api(local.emulator, name)
    yield Stack(name)
    delete(name)


def delete(name):
    cloudformation = boto3.client("cloudformation")
    cloudformation.delete_stack(StackName=name)
    wait("stack_delete_complete", StackName=name)


def wait(event, **what):
    waiter = boto3.client("cloudformation").get_waiter(event)
    waiter.wait(**what, WaiterConfig={"Delay": 0.05, "MaxAttempts": 1000})


def status(stack, client_id, secret):
    url = f"{stack.base_url}/app/status"
    query = sign("GET", url, {"install": "any"}, client_id, secret)
    return requests.get(f"{url}?{query}").status_code


@pytest.mark.parametrize("stack", ["", "todo"], indirect=True)
def test_a_first_deployment_gives_its_urls_and_no_stand_in_ever_signs_a_call(local, stack):
    stand_ins = ("", "none", "todo")
    assert stack.base_url in output("registration", "--stack", stack.name)
    assert {status(stack, id_, secret) for id_ in ("", "app") for secret in stand_ins} == {401}
    printed, error = run("doctor", "--stack", stack.name)
    assert error
    assert "The stack has no client id and secret" in printed

    deployment.set_parameters(
        local.emulator, stack.name, EloquaClientId="app", EloquaClientSecret="real"
    )
    assert status(stack, "app", "real") == 200
    assert {status(stack, "app", secret) for secret in stand_ins} == {401}


def test_the_secret_rotates_with_no_refused_call_and_the_old_one_lapses(local, stack, monkeypatch):
    def update(**values):
        deployment.set_parameters(local.emulator, stack.name, **values)

    def keep_calling():
        answers = []
        while not rotated.is_set():
            answers.append(status(stack, "app", "old"))
        return answers

    update(EloquaClientId="app")
    assert status(stack, "app", "none") == 401
    update(EloquaClientSecret="old")
    eventually(lambda: status(stack, "app", "old") == 200)  # and now it is cached
    rotated = threading.Event()
    with ThreadPoolExecutor() as pool:
        meanwhile = pool.submit(keep_calling)
        try:
            time.sleep(1)  # a function rereads the secret at most once a second
            update(EloquaClientSecret="new")
            assert [status(stack, "app", secret) for secret in ("new", "old")] == [200, 200]
        finally:
            rotated.set()
    assert set(meanwhile.result()) == {200}

    update(RetentionDays="60")  # as a later `sam deploy` does, which is not given the secret
    secret = Stack(stack.name).store.client_secret
    assert secret.values() == ["new", "old"]
    tomorrow = time.time() + OVERLAP + 1
    with monkeypatch.context() as later:
        later.setattr(time, "time", lambda: tomorrow)
        assert secret.values(max_age=0) == ["new"]


def test_stored_data_outlives_an_update_and_a_deletion_and_a_new_stack_takes_it(local, stack):
    def contents(store):
        tokens = store.vault.read(store.vault.get("kept", "eloqua"))
        body, person = (
            store.bucket.get("kept", "body"),
            store.ledger.digest("kept", "a@example.com"),
        )
        return store.installs.get("kept").site_name, tokens, body, person

    cloudformation = boto3.client("cloudformation")
    stack.store.installs.save(Install(id="kept", site_name="Acme"))
    stack.store.vault.save("kept", "eloqua", {"access": "sealed"})
    stack.store.bucket.put("kept", "body", b"records")
    expected = ("Acme", {"access": "sealed"}, b"records", contents(stack.store)[-1])

    deployment.set_parameters(local.emulator, stack.name, Architecture="x86_64", RetentionDays="90")
    assert contents(Stack(stack.name).store) == expected
    template = cloudformation.get_template(StackName=stack.name, TemplateStage="Original")
    delete(stack.name)
    assert contents(stack.store) == expected

    kinds = yaml_parse(RETAINED.read_text())["Resources"]
    change = {"StackName": stack.name, "ChangeSetName": "retained"}
    cloudformation.create_change_set(
        **change,
        ChangeSetType="IMPORT",
        TemplateBody=RETAINED.read_text(),
        ResourcesToImport=[
            {
                "LogicalResourceId": name,
                "ResourceType": kinds[name]["Type"],
                "ResourceIdentifier": {identifier: stack.resources[name]},
            }
            for name, identifier in IDENTIFIERS.items()
        ],
    )
    wait("change_set_create_complete", **change)
    cloudformation.execute_change_set(**change)
    wait("stack_import_complete", StackName=stack.name)
    cloudformation.update_stack(
        StackName=stack.name,
        TemplateBody=json.dumps(template["TemplateBody"], separators=(",", ":")),
        Capabilities=deployment.CAPABILITIES,
    )
    wait("stack_update_complete", StackName=stack.name)
    assert contents(Stack(stack.name).store) == expected


def test_the_template_for_importing_describes_just_what_is_retained():
    template, retained = deployment.read_template(), yaml_parse(RETAINED.read_text())
    kept = {
        name: resource
        for name, resource in template["Resources"].items()
        if resource.get("DeletionPolicy", "").startswith("Retain")
    }
    assert retained["Resources"] == kept
    assert kept.keys() == IDENTIFIERS.keys()
