"""The main job, judged by what Responsys sent and where Eloqua's records ended."""

import json

import pytest

from elqrelay_tools.local.customer import WELCOME
from tests.support.harness import call, closed, eventually, logs, mailed, outcomes

pytestmark = pytest.mark.local_stack("plain")

AWKWARD = ' 007 <b>&"Zoë"\\ {{明}} =1+1 '


def test_a_campaign_is_mailed_in_full_batches_and_reported_once_a_status(customer):
    people = customer.add_people(450)
    spared = customer.add_people(2, "gone", subscribed=False) + customer.add_people(
        1, "bounced", bounced=True
    )
    bad = customer.site.add_contacts([{"C_EmailAddress": "two..dots@example.com"}])
    statuses = customer.add_step("responsys-email", WELCOME).run([*bad, *spared, *people]).wait(90)

    assert statuses == dict.fromkeys(people + spared, "complete") | {bad[0]: "errored"}
    assert mailed(customer) == {f"person{n}@example.com": 1 for n in range(450)}
    assert [each.rows for each in customer.account.calls if each.rows] == [200, 200, 50]
    (execution,) = closed(customer)
    assert outcomes(execution) == {"done": 450, "suppressed": 3, "rejected": 1}
    assert (customer.account.logins, customer.site.counts["syncActions"]) == (1, 2)
    assert not customer.site.definitions


def test_values_arrive_as_they_were_in_eloqua(customer):
    people = customer.add_people(1, C_FirstName=AWKWARD, C_City=AWKWARD)
    settings = WELCOME | {"constants": {"OFFER": "{{10%}}"}}
    customer.add_step("responsys-email", settings).run(people).wait(90)
    (message,) = customer.account.outbox
    assert message.fields["FIRST_NAME"] == AWKWARD
    assert message.variables == {"CITY": AWKWARD, "OFFER": "{{10%}}"}


def test_consent_is_honoured_however_eloqua_spells_it_and_nobody_is_opted_back_in(customer):
    customer.site.flags = ("0", "1")
    customer.account.add_member("out0@example.com", permission="O")
    customer.account.add_member("in0@example.com", permission="I", FIRST_NAME="Old")
    opted_out, member = customer.add_people(1, "out"), customer.add_people(1, "in")
    unsubscribed = customer.add_people(1, "gone", subscribed=False)
    everyone = opted_out + member + unsubscribed
    promotion = customer.add_step("responsys-email", WELCOME | {"update": True})
    receipt = customer.add_step("responsys-email", {"campaign": "Receipt", "transactional": True})
    for execution in (promotion.run(everyone), receipt.run(unsubscribed)):
        execution.wait(90)

    sent = {(message.campaign, message.to) for message in customer.account.outbox}
    assert sent == {("Welcome", "in0@example.com"), ("Receipt", "gone0@example.com")}
    assert customer.account.member("in0@example.com")["FIRST_NAME"] == "Ada"
    assert customer.account.member("gone0@example.com")["EMAIL_PERMISSION_STATUS_"] == "O"
    assert not customer.account.permission_changes


def test_send_only_matches_on_a_customer_id_and_adds_nobody(customer):
    customer.account.add_member("known@example.com", CUSTOMER_ID_="Leeds")
    known, stranger = customer.add_people(1), customer.add_people(1, "new", C_City="York")
    fields = {"CUSTOMER_ID_": "{{Contact.Field(C_City)}}"}
    settings = {
        "campaign": "Welcome",
        "mode": "send-only",
        "match": "CUSTOMER_ID_",
        "fields": fields,
    }
    statuses = customer.add_step("responsys-email", settings).run(known + stranger).wait(90)
    assert list(statuses.values()) == ["complete", "errored"]
    assert mailed(customer) == {"known@example.com": 1}
    assert len(customer.account.members("CONTACTS")) == 1


@pytest.mark.parametrize("per_notification", [2, 0])
def test_custom_object_records_are_mailed_whether_sent_or_fetched(customer, per_notification):
    orders = customer.site.add_custom_object("Orders", ["Item"])
    buyer, gone = *customer.add_people(1), *customer.add_people(1, "gone", subscribed=False)
    rows = [
        {"Item": item, "contact": who} for item, who in (("a", buyer), ("b", buyer), ("c", gone))
    ]
    records = customer.site.add_records(orders, [*rows, {"Item": "unmapped"}])
    step = customer.add_step(
        "responsys-email",
        {"campaign": "Welcome", "variables": {"ITEM": orders.statement("Item")}},
        custom_object=orders,
        records_per_notification=per_notification,
    )
    assert list(step.run(records).wait(90).values()) == ["complete"] * 3 + ["errored"]
    assert sorted(message.variables["ITEM"] for message in customer.account.outbox) == ["a", "b"]


def test_records_that_were_not_sent_with_the_call_are_fetched_in_pages(customer):
    step = customer.add_step("responsys-email", WELCOME, records_per_notification=0)
    execution = step.run(customer.add_people(5_100))
    assert set(execution.wait(90).values()) == {"complete"}
    assert list(mailed(customer).values()) == [1] * 5_100
    assert outcomes(closed(customer)[0]) == {"done": 5_100}
    assert not customer.site.definitions


def test_a_step_that_cannot_work_is_accepted_and_reported_invalid(customer):
    people = customer.add_people(2)
    executions = [
        customer.add_step("responsys-email").run(people, force=True),
        customer.add_step("responsys-email", records_per_notification=0).run(people, force=True),
        customer.add_step("responsys-email", {"campaign": "Missing"}).run(people),
    ]
    for execution in executions:
        assert set(execution.wait(90).values()) == {"invalid"}
        assert [each.status for each in execution.calls] == [204]
    assert not customer.account.outbox


def test_one_bad_record_does_not_stop_the_others(local, customer):
    good, nested = customer.add_people(2)
    step = customer.add_step("responsys-email", {"campaign": "Welcome"})
    execution = step.run([good, nested], notify=False)
    values = dict.fromkeys(step.record_definition, "") | {"C_EmailAddress": "ok@example.com"}
    items = [None, values, values | {"Id": nested, "C_EmailAddress": ["x"]}, values | {"Id": good}]
    query = {"install": customer.install, "instance": step.id, "execution": str(execution.id)}
    call(local, "POST", "/services/responsys-email/notify", {"items": items}, **query)
    assert execution.wait(90) == {good: "complete", nested: "errored"}
    assert mailed(customer) == {"ok@example.com": 1}
    assert outcomes(closed(customer)[0]) == {"done": 1, "rejected": 3}


def test_the_logs_follow_an_execution_through_every_function(local, customer):
    execution = customer.add_step("responsys-email", WELCOME).run(customer.add_people(1))
    closed(customer)

    def functions():
        lines = (line for entry in logs(local) for line in entry.splitlines())
        ours = (json.loads(line) for line in lines if line[:1] == "{" and customer.install in line)
        return {
            e["function"].split("-")[1] for e in ours if e.get("execution") == str(execution.id)
        }

    eventually(lambda: "SyncPoller" in functions())
    assert functions() == {"Notify", "Intake", "ResponsysTrigger", "SyncPoller"}
