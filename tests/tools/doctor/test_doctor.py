import json

import boto3
import pytest

from elqrelay.store.pages import Page, State
from elqrelay_tools.doctor import deployment
from elqrelay_tools.stack import Stack
from tests.support.harness import elqrelay, new_customer
from tests.support.shell import run

pytestmark = pytest.mark.local_stack("operated")


def examine(customer):
    printed, error = run("doctor", "--json", "--install", customer.install)
    findings = {each["check"]: each for each in json.loads(printed)}
    failures = [each for each in findings.values() if each["status"] == "failed"]
    assert bool(error) == bool(failures)
    assert all(each["advice"] for each in failures)
    unwell = [each for each in findings.values() if each["status"] != "ok"]
    assert not [each for each in unwell if each["summary"] == each["check"]]
    return findings


def unwell(findings):
    return {check: each["status"] for check, each in findings.items() if each["status"] != "ok"}


@pytest.fixture
def customer(local):
    customer = new_customer(local, limits={"send": 150})
    customer.add_people(1)
    return customer


def test_a_healthy_install_passes_and_nothing_is_sent_or_changed(local, customer):
    before = len(local.eloqua.requests)
    findings = examine(customer)
    assert unwell(findings) == {}
    assert len(findings) == 17
    asked = [each for each in local.eloqua.requests[before:] if each.site == customer.name]
    assert {each.method for each in asked} == {"GET"}
    account = customer.account
    assert (account.outbox, account.members("CONTACTS"), account.logins) == ([], [], 1)


def test_a_changed_password_is_tried_once_however_often_the_doctor_is_run(customer):
    customer.account.password = "changed"
    customer.account.expire_tokens()
    for _ in range(3):
        findings = examine(customer)
        assert unwell(findings) == {"Responsys is connected": "failed"}
    assert customer.account.failed_logins == 1
    assert f"connect --install {customer.install}" in findings["Responsys is connected"]["advice"]


def test_a_soap_account_is_checked_over_soap_alone(local):
    customer = new_customer(local, api="soap")
    before = len(customer.account.calls)
    assert examine(customer)["Responsys is connected"]["status"] == "ok"
    assert {call.api for call in customer.account.calls[before:]} == {"soap"}


def test_a_revoked_authorisation_fails_the_command_and_says_what_to_do(customer):
    customer.site.revoke()
    done = elqrelay("doctor", "--install", customer.install)
    assert done.returncode == 1
    assert "failed   Eloqua cannot be used: " in done.stdout
    assert "authorise it again" in done.stdout
    assert "ok       Responsys is connected" in done.stdout
    assert "1 of 13 checks failed" in done.stderr


def test_assumptions_that_the_app_can_do_without_are_only_warnings(customer):
    customer.account.behaviour.campaign_listing_refused = True
    customer.account.limits["send"] = 50
    findings = examine(customer)
    limits = "The rate limits can be read, and we keep within them"
    assert unwell(findings) == {"Campaigns can be listed": "warning", limits: "warning"}
    assert "allows 50 sending calls a minute, and we make 150" in findings[limits]["detail"]


def test_an_app_that_is_down_and_a_user_without_the_bulk_api_are_failures(local, customer):
    local.eloqua.faults.respond("GET", "/contacts/fields", 403, site=customer.name)
    local.eloqua.app.status = "Maintenance"
    try:
        assert unwell(examine(customer)) == {
            "The Bulk API lists the contact fields": "failed",
            "Eloqua has not shut the app down": "failed",
        }
    finally:
        local.eloqua.app.status = "Up"


def test_dead_letters_and_stalled_work_are_failures(local, customer):
    queue, pages = local.stack.resources["FeedDeadLetters"], local.stack.store.pages
    boto3.client("sqs").send_message(QueueUrl=queue, MessageBody="{}")
    stuck = Page(install=customer.install, instance="step", execution="77", page="first")
    pages.update(pages.create(stuck), problem="Responsys is down", due=0)
    try:
        findings = examine(customer)
    finally:
        boto3.client("sqs").purge_queue(QueueUrl=queue)
        pages.update(stuck, state=State.ABANDONED, listing=None)
    dead, stalled = findings["There are no dead letters"], findings["No work has stalled"]
    assert (dead["status"], dead["detail"]) == ("failed", "1 in feed")
    assert (dead["summary"], stalled["summary"]) == ("There are dead letters", "Work has stalled")
    assert stalled["status"] == "failed"
    assert f"execution 77 of install {customer.install}: Responsys is down" in stalled["detail"]


def test_a_public_url_that_leads_elsewhere_is_a_failure(local):
    stack = Stack(local.stack.name)
    stack.outputs["BaseUrl"] = local.responsys.url
    finding = deployment.signed_call(stack)
    assert (finding.status, "PublicUrl" in finding.advice) == ("failed", True)


def test_a_new_accounts_quota_for_lambda_is_a_warning(local):
    def new_account(parsed, **_):
        parsed["AccountLimit"] |= {"ConcurrentExecutions": 10, "UnreservedConcurrentExecutions": 10}

    event = ("after-call.lambda.GetAccountSettings", new_account)
    boto3.DEFAULT_SESSION.events.register(*event)
    try:
        finding = deployment.concurrency(local.stack)
    finally:
        boto3.DEFAULT_SESSION.events.unregister(*event)
    background = 261 + len(local.stack.installs())
    assert (finding.status, "Service Quotas" in finding.advice) == ("warning", True)
    assert (
        f"has 10 unreserved invocations, and background work may use {background}" in finding.detail
    )
