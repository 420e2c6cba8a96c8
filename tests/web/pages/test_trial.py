"""Sending a test from a step's page."""

import pytest

from tests.support.harness import eventually
from tests.support.visitor import Page, stored_settings

pytestmark = pytest.mark.local_stack("pages")

ME = "me@example.com"
ADDRESS = {"sample.C_EmailAddress": ME}


def trial_page(customer, service="responsys-email", **settings):
    return Page.open(customer.add_step(service).configure_url()).press("try", **settings)


def test_a_test_uses_the_unsaved_settings_and_a_reload_does_not_repeat_it(local, customer):
    step = customer.add_step("responsys-email", {"campaign": "Receipt"})
    page = Page.open(step.configure_url())
    page = page.press("try", campaign="Welcome", variables={"CITY": "City"}, transactional="on")
    assert set(page.tree.xpath("//label/text()")) == {"Email Address", "City"}
    sent = page.press("send", **ADDRESS, **{"sample.C_City": "Leeds"})
    assert "accepted the test" in sent.notices
    assert "not sent again" in sent.reload().notices
    (message,) = customer.account.outbox
    assert (message.campaign, message.to, message.variables) == ("Welcome", ME, {"CITY": "Leeds"})

    back = sent.press("send").press("refresh")
    assert len(customer.account.outbox) == 2
    assert (back["variables.value"], back["transactional"]) == (["City"], ["on"])
    assert stored_settings(local, customer, step) == {"campaign": "Receipt"}


def test_sample_values_neither_change_a_profile_nor_reach_a_stranger(customer):
    account = customer.account
    account.add_member(ME, FIRST_NAME="Real")
    account.add_member("stranger@example.com", CUSTOMER_ID_="123")
    before = account.members()
    fields = {"FIRST_NAME": "First Name", "CUSTOMER_ID_": "Title"}
    page = trial_page(
        customer, campaign="Welcome", fields=fields, update="on", match="CUSTOMER_ID_"
    )
    page.press("send", **ADDRESS, **{"sample.C_FirstName": "Sample", "sample.C_Title": "123"})
    assert [message.to for message in account.outbox] == [ME]
    assert account.members() == before


def test_a_text_message_and_an_event_can_be_tested(customer):
    customer.account.add_member(ME)
    sms = trial_page(customer, "responsys-sms", campaign="Reminder", consent="Title", country="GB")
    sms.press("send", **{"sample.C_MobilePhone": "07400 123456", "sample.C_Title": "yes"})
    event = trial_page(customer, "responsys-event", event="SignedUp", list="CONTACTS")
    event.press("send", **ADDRESS)
    sent = [(message.channel, message.to) for message in customer.account.outbox]
    assert sent == [("sms", "447400123456"), ("event", ME)]


def test_a_custom_objects_step_can_be_tested(customer):
    orders = customer.site.add_custom_object("Orders", ["Item"])
    page = Page.open(customer.add_step("responsys-email", custom_object=orders).configure_url())
    page = page.press("try", campaign="Receipt", variables={"ITEM": "Item"})
    inputs = {label.text: label.get("for") for label in page.tree.xpath("//label")}
    page.press("send", **{inputs["Contact: Email Address"]: ME, inputs["Item"]: "Kettle"})
    assert [(m.to, m.variables) for m in customer.account.outbox] == [(ME, {"ITEM": "Kettle"})]


def test_an_asynchronous_test_is_shown_as_queued(customer):
    customer.connect(api="async")
    assert "queued" in trial_page(customer, campaign="Welcome").press("send", **ADDRESS).notices
    assert eventually(lambda: customer.account.outbox)[0].to == ME


def test_a_test_that_fails_says_why_and_whether_it_may_have_gone(customer):
    assert trial_page(customer).errors == {"campaign": "This is required"}
    page = trial_page(customer, campaign="Welcome")
    page = page.press("send", **{"sample.C_EmailAddress": "me@nowhere"})
    assert page.notices == "No test was sent. The email address is malformed."
    missing = page.press("send", campaign="Nope", **ADDRESS)
    assert missing.notices.startswith("No test was sent. Responsys")
    customer.account.inject("lost_answer")
    lost = missing.press("send", campaign="Welcome")
    assert "may have been sent" in lost.notices
    lost.reload()
    assert len(customer.account.outbox) == 1


def test_a_step_that_changes_data_cannot_be_tested(customer):
    customer.account.add_member(ME)
    data = Page.open(customer.add_step("responsys-data").configure_url())
    assert "Send a test" not in data.text
    data.press("send", target="delete", list="CONTACTS", **ADDRESS)
    assert "changes data" in trial_page(customer, "deleting").press("send", **ADDRESS).notices
    assert customer.account.member(ME)
