"""Runs each sample in events/ through its deployed handler, with a customer's ids put in."""

import json
import time

import boto3
import pytest
import requests

from elqrelay.intake import pages
from elqrelay.store.pages import Page, State
from elqrelay_tools import sources
from elqrelay_tools.local.customer import WELCOME
from elqrelay_tools.local.deployment import read_template
from tests.support.harness import closed, eventually, mailed, outcomes
from tests.support.shell import output, run

pytestmark = pytest.mark.local_stack("operated")

EVENTS = sources.ROOT / "events"
INSTALL = "11111111-1111-4111-8111-111111111111"
INSTANCE = "22222222-2222-4222-8222-222222222222"
RECEIVED = "1797811200"
NOW = int(time.time())
FUNCTIONS = {
    resource["Properties"]["CodeUri"].removeprefix("functions/"): name
    for name, resource in read_template()["Resources"].items()
    if resource["Type"] == "AWS::Serverless::Function"
}
PAGE = json.loads((EVENTS / "notify.json").read_text())["body"].encode()


def sample(name, customer, instance=INSTANCE):
    text = (EVENTS / f"{name}.json").read_text().replace(RECEIVED, str(NOW))
    return json.loads(text.replace(INSTALL, customer.install).replace(INSTANCE, instance))


@pytest.fixture
def invoke(local, customer):
    def handle(name, instance=INSTANCE, *options):
        event = sample(name, customer, instance)
        if "rawPath" in event:
            ids = ("--set", f"install={customer.install}", "--set", f"instance={instance}")
            event = json.loads(output("sign", EVENTS / f"{name}.json", *ids, *options))
        answer = boto3.client("lambda").invoke(
            FunctionName=local.stack.resources[FUNCTIONS[name]], Payload=json.dumps(event)
        )
        assert "FunctionError" not in answer
        result = json.loads(answer["Payload"].read() or "null")
        assert "Records" not in event or result == {"batchItemFailures": []}
        return result

    return handle


def waiting_page(local, customer, step):
    """The samples' page, stored as `intake` leaves it but with nothing woken to move it on."""
    store = local.stack.store
    ids = json.loads(sample("intake", customer, step.id)["Records"][0]["body"])["page"]
    page = store.pages.create(Page(**ids, received=NOW))
    pages.admit(store, page, store.instances.get(customer.install, step.id), PAGE)
    return page


def test_every_function_has_a_sample():
    assert {file.stem for file in EVENTS.glob("*.json")} == FUNCTIONS.keys()


def test_the_web_samples_create_configure_and_notify_a_step(local, customer, invoke):
    assert json.loads(invoke("lifecycle")["body"])["requiresConfiguration"]
    step = customer.add_step("responsys-email", WELCOME)
    assert "Welcome" in invoke("pages", step.id)["body"]
    assert invoke("notify", step.id)["statusCode"] == 204
    assert eventually(lambda: mailed(customer)) == {"ada@example.com": 1}
    assert customer.account.outbox[0].variables == {"CITY": "Leeds"}


def test_the_intake_sample_starts_a_page(local, customer, invoke):
    step = customer.add_step("responsys-email", WELCOME)
    local.stack.store.bucket.put(customer.install, "bodies/sample", PAGE)
    invoke("intake", step.id)
    assert eventually(lambda: customer.executions())[0].execution == "9001"


@pytest.mark.parametrize(
    ("worker", "service", "settings"),
    [
        ("responsys_trigger", "responsys-email", WELCOME),
        ("service_worker", "responsys-member", {"list": "CONTACTS", "test": "exists"}),
    ],
)
def test_the_pipelines_samples_take_a_page_to_its_sync(
    local, customer, invoke, worker, service, settings
):
    step = customer.add_step(service, settings)
    page = waiting_page(local, customer, step)
    store = local.stack.store
    store.sync_runs.acquire(customer.install, "sample", until=time.time() + 60)
    invoke(worker, step.id)
    eventually(lambda: store.pages.get(page.id).state == State.REPORTING)
    assert invoke("sync_poller")["next"] == "wait"
    assert any(
        each.site == customer.name and "syncactions" in each.path.lower()
        for each in local.eloqua.requests
    )
    store.pages.update(page, state=State.ABANDONED, listing=None)


def test_the_sweep_sample_wakes_a_lane(local, customer, invoke):
    page = waiting_page(local, customer, customer.add_step("responsys-email", WELCOME))
    invoke("sweep")
    assert eventually(lambda: local.stack.store.pages.get(page.id).counts)


def test_the_firehose_samples_keep_a_change(local, customer, invoke):
    def kept():
        return list(local.stack.store.changes.of(customer.install, "Campaign", "42"))

    body = sample("firehose", customer)["body"].encode()
    local.stack.store.bucket.put(customer.install, "changes/sample", body)
    invoke("firehose_worker")
    assert len(kept()) == 1
    assert invoke("firehose")["statusCode"] == 204
    eventually(lambda: len(kept()) == 2)


def test_the_render_sample_fills_a_block(customer, invoke):
    customer.account.add_member("ada@example.com", FIRST_NAME="Ada")
    settings = {"list": "CONTACTS", "template": "<p>{{ FIRST_NAME }}</p>"}
    assert invoke("render", customer.add_step("responsys-content", settings).id) == "<p>Ada</p>"


def test_the_queue_samples_feed_a_campaign_and_send_a_receipt(customer, invoke):
    invoke("send_intake")
    assert outcomes(closed(customer)[0]) == {"done": 1}
    assert mailed(customer) == {"ada@example.com": 1}
    settings = {"fields": {"email": "{{Contact.Field(C_EmailAddress)}}"}}
    feeder = customer.add_step("queue-feeder", settings)
    feeder.activate()
    invoke("feed_intake", feeder.id)
    assert len(eventually(lambda: feeder.fed)) == 1


def test_a_signed_url_is_accepted_and_one_with_another_secret_is_not(local, customer):
    def status(*options):
        file, install = EVENTS / "lifecycle.json", f"install={customer.install}"
        url = output("sign", file, "--url", "--set", install, "--set", "user=Zoë & co", *options)
        return requests.post(url.strip()).status_code

    given = ("--stack", "unused", "--base-url", local.base_url, "--client-id", local.client_id)
    assert status() == status(*given, "--client-secret", local.client_secret) == 200
    assert status(*given, "--client-secret", "another") == 401


def test_an_event_saved_by_powershell_can_be_signed_again(tmp_path):
    credentials = ("--client-id", "id", "--client-secret", "secret")
    file = tmp_path / "signed.json"
    file.write_text(output("sign", EVENTS / "notify.json", *credentials), encoding="utf-16")
    again = json.loads(output("sign", file, *credentials))
    assert again["rawQueryString"].count("oauth_nonce") == 1
    assert again["body"].encode() == PAGE


def test_a_method_that_api_gateway_would_never_send_is_not_signed(tmp_path):
    file = tmp_path / "lower.json"
    file.write_text((EVENTS / "notify.json").read_text().replace('"POST"', '"post"'))
    assert "such as POST" in run("sign", file)[1]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["intake.json"], "Only an HTTP API event is signed"),
        (["absent.json"], "cannot be read"),
        (["notify.json", "--set", "install"], "NAME=VALUE"),
        (["notify.json", "--client-id", "id"], "both --client-id and --client-secret"),
        (["notify.json", "--url", "--base-url", "example.com"], "must start with https://"),
    ],
)
def test_what_cannot_be_signed_is_refused_with_its_cause(arguments, cause):
    assert cause in run("sign", EVENTS / arguments[0], *arguments[1:])[1]
