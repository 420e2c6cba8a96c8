"""An edit or a deploy reaches the records that are waiting, and breaks none of them."""

from dataclasses import replace
from datetime import UTC, datetime

import pytest

from elqrelay import Call, RetryLater
from elqrelay.responsys import Recipient, SendEmail

EMAIL, CITY = "{{Contact.Field(C_EmailAddress)}}", "{{Contact.Field(C_City)}}"
WELCOME = {"campaign": "Welcome"}
DONE = ("done", "")


def variables(scene):
    return [message.variables for message in scene.account.outbox]


def test_a_wrong_campaign_is_put_right_with_a_new_field_while_records_wait(scene):
    people = scene.customer.add_people(450)
    with scene.account.maintenance():
        step = scene.start("responsys-email", {"campaign": "Receipt"}, people)
        scene.stack.clock.run(60)
        scene.customer.configure(step, WELCOME | {"variables": {"CITY": CITY}})
    scene.slow_syncs(30)
    scene.stack.settle()
    assert {message.campaign for message in scene.account.outbox} == {"Welcome"}
    assert variables(scene) == [{"CITY": "Leeds"}] * 450
    assert scene.site.counts["exports"] == 3


@pytest.mark.parametrize("with_export", [False, True])
def test_a_fetched_date_is_as_a_notification_gives_it(scene, with_export):
    due = scene.site.add_field(scene.site.contacts, "C_Due", type="date")
    ada = scene.contact(C_Due=datetime(2026, 7, 1, 12, tzinfo=UTC), C_City="Leeds")
    settings = WELCOME | {"variables": {"DUE": due} | ({"CITY": CITY} if with_export else {})}
    scene.customer.configure(scene.start("responsys-email", WELCOME, [ada]), settings)
    scene.stack.settle()
    scene.run("responsys-email", settings, [ada])
    fetched, notified = variables(scene)
    assert fetched == notified
    assert (fetched["DUE"].isdecimal(), scene.site.counts["exports"]) == (True, with_export)


def test_a_record_that_is_gone_when_its_field_is_fetched_is_suppressed(scene):
    people = scene.customer.add_people(2)
    step = scene.start("responsys-email", WELCOME, people)
    scene.customer.configure(step, WELCOME | {"variables": {"CITY": CITY}})
    scene.site.contacts.delete(people[0])
    scene.stack.settle()
    assert scene.results() == [("suppressed", "Deleted in Eloqua"), DONE]


def test_a_field_that_may_not_be_exported_says_so_and_can_be_retried(scene):
    step = scene.start("responsys-email", WELCOME, scene.customer.add_people(1))
    scene.customer.configure(step, WELCOME | {"variables": {"CITY": CITY}})
    scene.site.may_export = False
    scene.stack.settle()
    ((outcome, reason),) = scene.results()
    assert (outcome, "could not be fetched" in reason) == ("forbidden", True)
    scene.site.may_export = True
    scene.retry()
    assert variables(scene) == [{"CITY": "Leeds"}]


def test_a_deploy_that_adds_a_field_to_a_service_breaks_no_step(scene, services):
    @services.send("mine", fields={"email": EMAIL})
    def mine(record, step):
        row = Recipient({"EMAIL_ADDRESS_": record["email"]}, {"CITY": record["city"]})
        return Call(SendEmail("Welcome"), row)

    first, second = scene.customer.add_people(2)
    step = scene.start("mine", None, [first])
    services._services["mine"] = replace(
        services.get("mine"), fields={"email": EMAIL, "city": CITY}
    )
    scene.stack.settle()
    step.run([second])
    scene.stack.settle()
    assert variables(scene) == [{"CITY": "Leeds"}] * 2
    assert scene.site.counts["exports"] == 1  # since Eloqua has been told of the new field


def test_a_record_that_waits_for_a_new_field_holds_up_none_that_has_it(scene):
    lacking, whole = scene.customer.add_people(2)
    scene.failing_syncs(uri="exports")
    step = scene.start("responsys-email", WELCOME, [lacking])
    scene.customer.configure(step, WELCOME | {"variables": {"CITY": CITY}})
    scene.stack.clock.run(600)
    step.run([whole])
    scene.stack.clock.run(10)
    assert scene.sent == ["person1@example.com"]


def test_a_record_that_is_put_off_keeps_no_other_from_getting_a_new_field(scene, services):
    @services.send("mine", fields={"email": EMAIL})
    def mine(record, step):
        if record["email"] == "person0@example.com":
            raise RetryLater("Not yet")
        return Call(SendEmail("Welcome"), Recipient({"EMAIL_ADDRESS_": record["email"]}))

    scene.start("mine", None, scene.customer.add_people(400))
    services._services["mine"] = replace(
        services.get("mine"), fields={"email": EMAIL, "city": CITY}
    )
    scene.slow_syncs(30)
    scene.stack.clock.run(120)
    assert len(scene.sent) == 399
    assert len(scene.stack.invocations) < 40
