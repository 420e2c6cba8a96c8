"""The operators' commands, each in a process of its own."""

import csv
import json

import boto3
import pytest

from elqrelay_tools.local.customer import PASSWORD, WELCOME
from tests.support.harness import closed, elqrelay, eventually, mailed, new_customer, outcomes

pytestmark = pytest.mark.local_stack("plain")


def ok(*arguments, stdin=""):
    done = elqrelay(*arguments, stdin=stdin)
    assert done.returncode == 0, done.stderr
    return done.stdout


def refused(*arguments, stdin=""):
    done = elqrelay(*arguments, stdin=stdin)
    assert (done.returncode, "Traceback" in done.stderr) == (1, False), done.stderr
    return done.stderr


def test_connect_stores_an_account_only_if_responsys_accepts_it(local, customer):
    local.responsys.add_account("second", " pass word ")
    command = ["responsys", "connect", "--install", customer.install, "--password-stdin"]
    command += ["--user", "second", "--login-url"]
    assert "INVALID_USER_NAME_PASSWORD" in refused(*command, local.responsys.url, stdin=PASSWORD)
    assert "trusted" in refused(*command, "https://login.invalid", stdin=PASSWORD)
    assert local.stack.install(customer.install).responsys_user == customer.name

    ok(*command, local.responsys.url, "--api", "soap", stdin=" pass word \r\n")
    (row,) = [r for r in json.loads(ok("installs", "list", "--json")) if r["site"] == customer.name]
    expected = ["connected", "connected", "second", "soap", customer.install, ""]
    assert list(row.values())[2:] == expected


def test_configure_tells_eloqua_only_of_valid_settings(customer, tmp_path):
    step, file = customer.add_step("responsys-email"), tmp_path / "step.json"
    command = ("step", "configure", "--instance", step.id, "--file", file)
    mistakes = {
        '{"campaign": "Welcome", "fields": {"CITY_": "C_City"}}': "fields.CITY_",
        '{"campaign": "Welcome", "transactionl": true}': "transactionl",
        '{"campaign": "A", "campaign": "B"}': "twice",
    }
    for text, cause in mistakes.items():
        file.write_text(text)
        assert cause in refused(*command)
    assert step.requires_configuration

    file.write_text(json.dumps(WELCOME), encoding="utf-16")
    ok(*command)
    assert not step.requires_configuration
    assert "{{Contact.Field(C_City)}}" in step.record_definition.values()
    (listed,) = json.loads(ok("step", "list", "--install", customer.install, "--json"))
    assert (listed["instance"], listed["configured"]) == (step.id, True)


def test_retry_repeats_failures_but_unknown_outcomes_only_when_told_to(local):
    customer = new_customer(local)
    people = customer.add_people(201)
    step = customer.add_step("responsys-email", WELCOME)
    customer.account.inject("error_before")
    customer.account.inject("bad_row", row=0)
    execution = str(step.run(people).id)
    assert outcomes(*closed(customer)) == {"unknown": 200, "rejected": 1}
    only = ("--install", customer.install)

    rows = list(csv.DictReader(ok("executions", "show", execution, "--csv", *only).splitlines()))
    assert [int(row["record"]) for row in rows] == people
    assert (rows[-1]["outcome"], "Bad Email Format" in rows[-1]["reason"]) == ("rejected", True)

    assert "Left 200" in ok("executions", "retry", execution, *only)
    assert outcomes(*closed(customer)) == {"unknown": 200, "done": 1}
    assert mailed(customer) == {"person200@example.com": 1}

    ok("executions", "retry", execution, "--include-unknown", *only)
    closed(customer)
    (listed,) = json.loads(ok("executions", "list", "--json", *only))
    assert (listed["state"], listed["outcomes"]["done"]) == ("finished", 201)
    assert list(mailed(customer).values()) == [1] * 201


def test_a_dead_letter_is_listed_with_its_reason_and_can_be_redriven(local, customer):
    message = {"install": "later", "idempotency_key": "k", "campaign": "Welcome"}
    message["recipients"] = [{"email": "ada@example.com"}]
    sqs = boto3.client("sqs")
    sqs.send_message(QueueUrl=local.stack.outputs["SendQueueUrl"], MessageBody=json.dumps(message))
    (letter,) = eventually(lambda: json.loads(ok("dlq", "list", "--queue", "send", "--json")))
    assert (letter["reason"], json.loads(letter["body"])) == ("There is no install later", message)

    good = json.dumps(message | {"install": customer.install})
    sent = sqs.send_message(QueueUrl=local.stack.resources["SendDeadLetters"], MessageBody=good)
    assert "Redrove 1 " in ok("dlq", "redrive", "--id", sent["MessageId"])
    assert eventually(lambda: mailed(customer)) == {"ada@example.com": 1}
    assert letter["id"] in ok("dlq", "list")

    assert "There is no install later" in ok("dlq", "delete", "--id", letter["id"])
    assert "no dead letter" in refused("dlq", "delete", "--id", letter["id"], "--queue", "send")


def test_the_vendors_commands_work_with_an_installs_credentials(customer):
    assert "C_EmailAddress" in ok("eloqua", "fields", "contacts", "--install", customer.install)
    assert "Welcome" in ok("responsys", "campaigns", "--install", customer.install)


def test_what_is_not_there_is_named(local):
    assert "no stack other" in refused("installs", "list", "--stack", "other")
    assert "no install x" in refused("executions", "list", "--install", "x")
    assert "no execution 404" in refused("executions", "show", "404")
