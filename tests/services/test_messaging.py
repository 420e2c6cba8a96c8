"""Who the email, SMS and event steps message, and who they add to a list."""

import pytest

from elqrelay.testing import run
from elqrelay_services.responsys_email import send_email
from elqrelay_services.responsys_event import fire_event
from elqrelay_services.responsys_sms import send_sms

EMAIL, MOBILE = "{{Contact.Field(C_EmailAddress)}}", "{{Contact.Field(C_MobilePhone)}}"
TEXTS, DUE = "{{Contact.Field(C_Texts)}}", "{{Contact.Field(C_Due)}}"
ADA, PHONE = {EMAIL: "ada@example.com"}, {MOBILE: "+44 7400 123456"}


def deliver(responsys, trials):
    for call in (each.value for each in trials if each.value):
        responsys.submit(call.operation, [call.row])


@pytest.mark.parametrize(
    ("function", "settings"),
    [(send_email, {"campaign": "Welcome"}), (fire_event, {"event": "Go", "list": "CONTACTS"})],
)
def test_only_a_transactional_step_reaches_people_who_unsubscribed_or_bounced(function, settings):
    people = [ADA, ADA | {"subscribed": "False"}, ADA | {"bounced": "1"}, {}]
    outcomes = [each.outcome for each in run(function, people, settings=settings)]
    assert outcomes == ["done", "suppressed", "suppressed", "rejected"]
    trials = run(function, people, settings=settings | {"transactional": True})
    assert [each.outcome for each in trials] == ["done", "done", "done", "rejected"]


@pytest.mark.parametrize("update", [False, True])
def test_an_email_does_not_opt_a_newcomer_in_to_text_messages(responsys, account, update):
    account.add_member("old@example.com", MOBILE_NUMBER_="447400123456")
    settings = {"campaign": "Welcome", "fields": {"MOBILE_NUMBER_": MOBILE}, "update": update}
    people = [{EMAIL: f"{name}@example.com", MOBILE: "447400123456"} for name in ("new", "old")]
    deliver(responsys, run(send_email, people, settings=settings))
    assert len(account.outbox) == 2
    assert [each["MOBILE_PERMISSION_STATUS_"] for each in account.members()] == ["I", "O"]


def test_an_email_saves_a_date_in_a_timestamp_column(responsys, account):
    settings = {"campaign": "Welcome", "fields": {"SIGNED_UP": DUE}}
    deliver(responsys, run(send_email, [ADA | {DUE: "0"}], settings=settings, responsys=responsys))
    assert account.member("ada@example.com")["SIGNED_UP"] == "1970-01-01T00:00:00.000Z"


def test_without_a_consent_field_only_members_opted_in_to_sms_are_texted(responsys, account):
    account.add_member(MOBILE_NUMBER_="447400000001", MOBILE_COUNTRY_="GB")
    account.add_member(MOBILE_NUMBER_="447400000002", MOBILE_COUNTRY_="GB", permission="O")
    people = [{MOBILE: f"+44740000000{n}"} for n in (1, 2, 3)]
    deliver(responsys, run(send_sms, people, settings={"campaign": "Reminder"}))
    assert [each.to for each in account.outbox] == ["447400000001"]
    assert len(account.members()) == 2


def test_a_promotional_text_needs_consent_and_a_subscription():
    people = [PHONE | {TEXTS: "yes", "subscribed": "false"}, PHONE | {TEXTS: "no"}, PHONE]
    trials = run(send_sms, people, settings={"campaign": "Reminder", "consent": TEXTS})
    assert {each.outcome for each in trials} == {"suppressed"}
    assert [each.reason for each in trials[:2]] == [
        "Unsubscribed in Eloqua",
        "No SMS consent in Eloqua",
    ]


def test_a_transactional_text_without_consent_adds_nobody_to_the_list(responsys, account):
    settings = {"campaign": "Reminder", "consent": TEXTS, "transactional": True}
    trials = run(send_sms, [PHONE | {"subscribed": "false"}], settings=settings)
    deliver(responsys, trials)
    assert trials[0].outcome == "done"
    assert not account.members()
