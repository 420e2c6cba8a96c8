"""Consent is read again from Eloqua when it is over an hour old, and on every retry."""

import pytest

from tests.support.inprocess.scene import Scene
from tests.support.visitor import Page

EMAIL = {"campaign": "Welcome"}
# Eloqua gives this field only by export.
SMS = {"campaign": "Reminder", "consent": "{{Contact.Field(C_Title)}}"}
ADDRESS = "{{Contact.Field(C_EmailAddress)}}"
OVER_AN_HOUR = 3700
DONE, UNSUBSCRIBED = ("done", ""), ("suppressed", "Unsubscribed in Eloqua")
DELETED = ("suppressed", "Deleted in Eloqua")


def after_a_wait(scene):
    scene.stack.clock.skip(OVER_AN_HOUR)
    scene.stack.settle()
    return scene.results()


def test_whoever_leaves_while_their_record_waits_is_neither_mailed_nor_added(scene):
    stays, unsubscribes, bounces, goes, moves = people = scene.customer.add_people(5)
    scene.start("responsys-email", EMAIL, people)
    scene.change(unsubscribes, subscribed=False)
    scene.change(bounces, bounced=True)
    scene.change(moves, C_EmailAddress="new@example.com")
    scene.site.contacts.delete(goes)
    assert after_a_wait(scene) == [
        DONE,
        UNSUBSCRIBED,
        ("suppressed", "Bounced in Eloqua"),
        DELETED,
        ("suppressed", "The contact's address has changed in Eloqua"),
    ]
    assert (scene.sent, len(scene.account.members())) == (["person0@example.com"], 1)
    assert scene.execution.statuses()[stays] == "complete"


def test_a_retry_reads_consent_again_however_soon_it_comes(scene):
    people = scene.customer.add_people(2)
    scene.run("responsys-email", {"campaign": "Later"}, people)
    scene.account.add_campaign("Later")
    scene.change(people[1], subscribed=False)
    scene.retry()
    assert (scene.results(), scene.sent) == ([DONE, UNSUBSCRIBED], ["person0@example.com"])


def test_consent_is_read_in_bulk(scene):
    scene.start("responsys-email", EMAIL, scene.customer.add_people(1000))
    assert after_a_wait(scene) == [DONE] * 1000
    assert 5 <= len(scene.eloqua_requests("/data/contacts")) <= 25
    assert len(scene.calls("mergeTriggerEmail")) == 5


@pytest.mark.parametrize("apart", [1, 30_000])
def test_a_field_that_needs_an_export_is_read_again_too(scene, apart):
    stays = scene.contact(C_MobilePhone="+12025550143", C_Title="yes")
    scene.site.generate_contacts(apart)
    leaves = scene.contact("bob@example.com", C_MobilePhone="+12025550188", C_Title="yes")
    scene.stack.eloqua.faults.syncs(uri="exports", active_for=120, site=scene.site.name)
    scene.start("responsys-sms", SMS, [stays, leaves])
    scene.change(leaves, C_Title="no")
    assert after_a_wait(scene) == [DONE, ("suppressed", "No SMS consent in Eloqua")]
    assert scene.sent == ["12025550143"]


def test_a_yes_for_a_new_number_is_none_for_the_old(scene):
    ada = scene.contact(C_MobilePhone="+12025550143", C_Title="yes")
    scene.start("responsys-sms", SMS, [ada])
    scene.change(ada, C_MobilePhone="+12025550188")
    assert after_a_wait(scene) == [("suppressed", "No SMS consent in Eloqua")]


def test_a_custom_object_record_goes_by_its_contacts_present_word(scene):
    orders = scene.site.add_custom_object("Orders", ["Item"])
    people = scene.customer.add_people(3)
    records = scene.site.add_records(orders, [{"Item": "a", "contact": id} for id in people])
    scene.start("responsys-email", EMAIL, records, custom_object=orders)
    scene.change(people[1], subscribed=False)
    orders.delete(records[2])
    assert after_a_wait(scene) == [DONE, UNSUBSCRIBED, DELETED]


def test_records_wait_while_consent_cannot_be_read(scene):
    scene.start("responsys-email", EMAIL, [scene.contact()])
    faults = scene.stack.eloqua.faults
    outage = faults.respond("*", "/data/contacts", 500, times=None, site=scene.site.name)
    scene.stack.clock.skip(OVER_AN_HOUR)
    scene.stack.clock.run(3600)
    assert not scene.sent
    assert scene.problem.startswith("Consent could not be read")
    outage.release()
    scene.stack.settle()
    assert scene.results() == [DONE]


@pytest.mark.parametrize(
    ("waited", "transactional", "sent"),
    [(0, False, 1), (OVER_AN_HOUR, False, 0), (OVER_AN_HOUR, True, 1)],
)
def test_a_revoked_install_stops_promotions_after_an_hour(scene, waited, transactional, sent):
    settings = {"campaign": "Receipt", "transactional": True} if transactional else EMAIL
    scene.start("responsys-email", settings, [scene.contact()])
    scene.site.revoke()
    scene.stack.clock.skip(waited)
    scene.stack.clock.run(3600)
    assert len(scene.sent) == sent


def test_a_request_that_waits_hours_in_responsys_meets_a_later_unsubscribe(stack):
    scene = Scene(stack, api="async")
    ada = scene.contact()
    scene.account.queue.pause()
    scene.start("responsys-email", EMAIL, [ada])
    stack.clock.run(600)
    assert scene.calls("mergeTriggerEmail")
    scene.change(ada, subscribed=False)
    stack.clock.run(2 * 3600)
    scene.account.queue.release()
    stack.settle()
    assert (scene.results(), scene.sent) == ([UNSUBSCRIBED], [])


@pytest.mark.parametrize("subscribed", [True, False])
def test_a_test_send_respects_an_unsubscribe(scene, subscribed):
    scene.contact(subscribed=subscribed)
    page = Page.open(scene.customer.add_step("responsys-email", EMAIL).configure_url())
    page = page.press("try").press("send", **{"sample.C_EmailAddress": "Ada@example.com"})
    assert ("Unsubscribed in Eloqua" not in page.text) == subscribed
    assert len(scene.sent) == len(scene.account.members()) == subscribed


def test_a_test_text_finds_its_contact_however_the_number_is_spaced(scene):
    scene.contact(C_MobilePhone="202.555.01 43", C_Title="no")
    page = Page.open(scene.customer.add_step("responsys-sms", SMS).configure_url()).press("try")
    page = page.press("send", **{"sample.C_MobilePhone": "+12025550143", "sample.C_Title": "yes"})
    assert "No SMS consent in Eloqua" in page.text
    assert not scene.sent


def test_a_retry_sees_a_consent_value_that_has_been_put_right(scene):
    ada = scene.contact(C_MobilePhone="+12025550143", C_Title="Opted in")
    assert scene.run("responsys-sms", SMS, [ada])[0][0] == "misconfigured"
    scene.change(ada, C_Title="yes")
    scene.retry()
    assert scene.results() == [DONE]


def test_a_write_that_has_waited_saves_the_address_that_the_contact_has_now(scene):
    fields = {"CUSTOMER_ID_": "{{Contact.Id}}", "EMAIL_ADDRESS_": ADDRESS}
    settings = {"list": "CONTACTS", "match": "CUSTOMER_ID_", "fields": fields}
    scene.start("responsys-data", settings, [ada := scene.contact()])
    scene.change(ada, C_EmailAddress="new@example.com")
    assert after_a_wait(scene) == [DONE]
    assert scene.account.member("new@example.com")["EMAIL_PERMISSION_STATUS_"] == "I"


@pytest.mark.parametrize(("failures", "permission"), [(1, "I"), (None, "O")])
def test_a_receipt_waits_out_only_a_short_failure_to_read_consent(scene, failures, permission):
    settings = {"campaign": "Receipt", "transactional": True}
    scene.start("responsys-email", settings, [scene.contact()])
    faults = scene.stack.eloqua.faults
    faults.respond("*", "/data/contacts", 503, times=failures, site=scene.site.name)
    scene.stack.clock.skip(OVER_AN_HOUR)
    scene.stack.clock.run(300)
    assert scene.account.member(scene.sent[0])["EMAIL_PERMISSION_STATUS_"] == permission


def test_an_export_that_takes_over_an_hour_is_waited_for(scene):
    scene.start("responsys-sms", SMS, [scene.contact(C_MobilePhone="+12025550143", C_Title="yes")])
    scene.stack.eloqua.faults.syncs(
        uri="exports", active_for=4000, times=None, site=scene.site.name
    )
    assert after_a_wait(scene) == [DONE]
    assert scene.site.counts["exports"] == 1


def orders(scene, count):
    """Custom object records, whose consent only an export gives."""
    table = scene.site.add_custom_object("Orders", ["Item"])
    rows = [{"Item": "a", "contact": id} for id in scene.customer.add_people(count)]
    return scene.site.add_records(table, rows), {"custom_object": table}


def test_rows_age_while_the_rest_of_their_export_is_awaited(scene):
    people = []
    for n in range(60):
        number = f"+44740012{n:04}"
        people.append(scene.contact(f"p{n}@example.com", C_MobilePhone=number, C_Title="yes"))
        if n == 30:
            scene.site.generate_contacts(21_000)  # so that the ids are named, in two syncs
    for seconds in (30, 4 * 3600):
        scene.slow_syncs(seconds, uri="exports", times=1)
    scene.start("responsys-sms", SMS, people)
    scene.stack.clock.skip(OVER_AN_HOUR)
    scene.stack.clock.run(600)
    scene.change(people[0], subscribed=False)
    scene.stack.settle()
    assert scene.results() == [UNSUBSCRIBED, *[DONE] * 59]


@pytest.mark.parametrize("trouble", ["forbidden", "slow", "failing"])
def test_a_record_that_waits_for_its_consent_holds_up_no_newer_one(scene, trouble):
    (old, new), options = orders(scene, 2)
    step = scene.start("responsys-email", EMAIL, [old], **options)
    scene.site.may_export = trouble != "forbidden"
    if trouble == "slow":
        scene.slow_syncs(3 * 3600, uri="exports")
    scene.failing_syncs(uri="exports")
    scene.stack.clock.skip(OVER_AN_HOUR)
    scene.stack.clock.run(1200)
    assert scene.problem
    step.run([new])
    scene.stack.clock.run(10)
    assert scene.sent == ["person1@example.com"]


def test_a_receipt_waits_for_a_long_export_and_so_adds_a_subscriber_opted_in(scene):
    records, options = orders(scene, 1)
    scene.slow_syncs(1200, uri="exports")
    receipt = {"campaign": "Receipt", "transactional": True}
    scene.start("responsys-email", receipt, records, **options)
    assert after_a_wait(scene) == [DONE]
    assert scene.account.member(scene.sent[0])["EMAIL_PERMISSION_STATUS_"] == "I"


def test_a_new_field_is_kept_while_consent_takes_hours_to_export(scene):
    records, options = orders(scene, 2)
    step = scene.start("responsys-email", EMAIL, records, **options)
    scene.customer.configure(step, EMAIL | {"variables": {"CITY": "{{Contact.Field(C_City)}}"}})
    scene.slow_syncs(9000, uri="exports")
    scene.stack.settle()
    assert (scene.results(), scene.site.counts["exports"]) == ([DONE] * 2, 2)
