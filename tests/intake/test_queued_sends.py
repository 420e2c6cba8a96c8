import pytest

from tests.support.harness import closed, eventually, mailed, new_customer
from tests.support.watching import dead_letters, people, put, subscribe

pytestmark = pytest.mark.local_stack("probes")


def message(customer, key, *names, **more):
    recipients = [{"email": f"{name}@example.com"} for name in names]
    request = {"install": customer.install, "idempotency_key": key, "campaign": "Welcome"}
    return request | {"recipients": recipients} | more


@pytest.fixture(scope="module")
def events(local):
    return subscribe(local, "Send results")


@pytest.fixture(scope="module")
def customer(local, events):
    customer = new_customer(local)
    people(customer, "gone", "receipt", subscribed=False)
    people(customer, "bounced", bounced=True)
    fields = {"first_name": "Ada", "MOBILE_NUMBER_": 447400000001}
    full = {"email": "full@example.com", "fields": fields, "variables": {"TOTAL": 12.5}}
    for each in (
        message(customer, "twice", "first"),
        message(customer, "twice", "first"),
        message(customer, "mixed", "fine", "GONE", "bounced", "not valid", "Fine"),
        message(customer, "receipt", "receipt", campaign="Receipt", transactional=True),
        message(customer, "full", recipients=[full]),
        message(customer, "nowhere", "lost", campaign="Missing"),
        message(customer, "many", *(f"many{n}" for n in range(201))),
    ):
        put(local, "SendQueueUrl", each)
    closed(customer, 6)
    return customer


def results(events, key, count=1):
    def look():
        found = [r for e in events() if e["idempotency_key"] == key for r in e["results"]]
        return len(found) >= count and sorted(found, key=lambda each: each["recipient"])

    return [(each["outcome"], each["reason"]) for each in eventually(look)]


def test_a_key_sends_once_even_if_its_message_changes(local, customer, events):
    for each in (
        message(customer, "twice", "second", "first"),
        message(customer, "twice", "third", campaign="Receipt", transactional=True),
        message(customer, "another key", "first"),
    ):
        put(local, "SendQueueUrl", each)
    assert len(closed(customer, 7)) == 7
    sent = mailed(customer)
    assert [sent[f"{name}@example.com"] for name in ("first", "second", "third")] == [2, 0, 0]
    assert results(events, "twice") == [("done", "")]


def test_each_recipient_has_a_result_and_eloquas_opt_outs_are_honoured(customer, events):
    assert results(events, "mixed") == [
        ("done", ""),
        ("suppressed", "Unsubscribed in Eloqua"),
        ("suppressed", "Bounced in Eloqua"),
        ("rejected", "The email address is malformed"),
        ("rejected", "The message lists this address more than once"),
    ]
    sent = {address.lower(): times for address, times in mailed(customer).items()}
    assert sent["fine@example.com"] == 1
    assert not sent.keys() & {"gone@example.com", "bounced@example.com"}


def test_a_transactional_send_reaches_someone_unsubscribed_without_opting_them_in(customer):
    assert mailed(customer)["receipt@example.com"] == 1
    assert customer.account.member("receipt@example.com")["EMAIL_PERMISSION_STATUS_"] == "O"


def test_fields_go_to_the_profile_and_variables_to_the_message(customer):
    (sent,) = (each for each in customer.account.outbox if each.to == "full@example.com")
    assert sent.variables == {"TOTAL": "12.5"}
    member = customer.account.member("full@example.com")
    assert (member["FIRST_NAME"], member["MOBILE_PERMISSION_STATUS_"]) == ("Ada", "O")


def test_a_missing_campaign_is_a_result_too(customer, events):
    ((outcome, reason),) = results(events, "nowhere")
    assert outcome == "misconfigured"
    assert "CAMPAIGN_NOT_FOUND" in reason


def test_results_are_published_a_hundred_to_an_event(customer, events):
    assert results(events, "many", 201) == [("done", "")] * 201
    parts = [each for each in events() if each["idempotency_key"] == "many"]
    assert sorted(len(each["results"]) for each in parts) == [1, 100, 100]
    assert {(each["v"], each["install"], each["recipients"]) for each in parts} == {
        (1, customer.install, 201)
    }


def test_a_bad_message_is_dead_lettered_with_its_reason(local, customer):
    def bad(**changes):
        return put(local, "SendQueueUrl", message(customer, "bad", "innocent") | changes)

    def person(**parts):
        return [{"email": "innocent@example.com", **parts}]

    expected = {
        put(local, "SendQueueUrl", "[]"): "The body must be a JSON object",
        bad(install="nobody"): "There is no install nobody",
        bad(idempotency_key=""): "idempotency_key: String should have at least 1 character",
        bad(recipients=[]): "recipients: List should have at least 1 item",
        bad(recipients=[{}]): "recipients.0.email: Field required",
        bad(transactional="yes"): "transactional: Input should be a valid boolean",
        bad(subject="Hi"): "subject: Extra inputs are not permitted",
        bad(recipients=person(fields={"a": "1", "A": "2"})): "is named twice",
        bad(recipients=person(fields={"email_permission_status_": "I"})): "permission status",
    }
    found = dead_letters(local, "send", len(expected))
    for body, reason in expected.items():
        assert reason in found[body]
    assert not mailed(customer)["innocent@example.com"]
