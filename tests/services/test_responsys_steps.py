"""The same steps, with the same results, through each of Responsys's three APIs."""

from types import SimpleNamespace

import pytest

from tests.support.harness import new_customer
from tests.support.watching import reasons, statuses

pytestmark = pytest.mark.local_stack("probes")

APIS = ("rest", "async", "soap")
NAME, CITY = "{{Contact.Field(C_FirstName)}}", "{{Contact.Field(C_City)}}"
EMAIL = "{{Contact.Field(C_EmailAddress)}}"
MOMENT = "2026-03-01T09:30:00.000Z"


def start(customer):
    site, account = customer.site, customer.account
    due = site.add_field(site.contacts, "C_Due", type="date")
    texts = site.add_field(site.contacts, "C_Texts")

    def contacts(**people):
        shared = {"C_FirstName": "Ada", "C_City": "1772357400", "C_Due": "2026-03-01 09:30:00.000"}
        return site.add_contacts(
            {"C_EmailAddress": f"{name}@example.com", **shared, **own}
            for name, own in people.items()
        )

    def run(service, settings, records):
        return customer.add_step(service, settings).run(records)

    ran = SimpleNamespace(customer=customer, account=account)
    account.add_member(MOBILE_NUMBER_="447400000002", MOBILE_COUNTRY_="GB", permission="O")
    phones = contacts(
        keen={"C_MobilePhone": "07400 000001", "C_Texts": "Yes"},
        stopped={"C_MobilePhone": "+44 7400 000002", "C_Texts": "Yes"},
        unasked={"C_MobilePhone": "07400 000003"},
        unclear={"C_MobilePhone": "14155552671", "C_Texts": "Yes"},
    )
    sms = {"campaign": "Reminder", "country": "GB", "consent": texts, "variables": {"N": NAME}}
    ran.sms = run("responsys-sms", sms, phones)

    for name in ("member", "gone", "leaver"):
        account.add_member(f"{name}@example.com")
    account.add_member("out@example.com", permission="O")
    gone = {"subscribed": False}
    member, out, leaver, stranger, gone, new, quiet = contacts(
        member={}, out={}, leaver={}, stranger={}, gone=gone, new={}, quiet=gone
    )
    event = {"event": "SignedUp", "list": "CONTACTS", "variables": {"N": NAME}}
    ran.event = run("responsys-event", event, [member, gone, stranger])

    fields = {"FIRST_NAME": NAME, "SIGNED_UP": due, "COMPANY": CITY}
    ran.list = run(
        "responsys-data", {"list": "CONTACTS", "fields": fields}, [out, gone, new, quiet]
    )
    extension = {"list": "CONTACTS", "extension": "LOYALTY", "fields": {"RENEWS": due}}
    ran.extension = run("responsys-data", {"target": "extension", **extension}, [member, stranger])
    fields = {"ORDER_ID": "{{Contact.Id}}", "EMAIL_ADDRESS_": EMAIL, "PLACED": due}
    table = {"target": "table", "folder": "Main", "table": "ORDERS", "fields": fields}
    ran.table = run("responsys-data", table, [member])
    ran.delete = run("responsys-data", {"target": "delete", "list": "CONTACTS"}, [leaver, stranger])
    return ran


@pytest.fixture(scope="module")
def started(local):
    return {api: start(new_customer(local, api=api)) for api in APIS}


@pytest.fixture(params=APIS)
def api(request):
    return request.param


@pytest.fixture
def ran(started, api):
    return started[api]


def sent(ran, channel):
    return [(m.to, m.variables) for m in ran.account.outbox if m.channel == channel]


def test_a_text_goes_only_to_a_clear_number_with_consent_on_both_sides(ran, api):
    assert statuses(ran.sms) == ["complete", "errored", "complete", "errored"]
    assert sent(ran, "sms") == [("447400000001", {"N": "Ada"})]
    assert [m.api for m in ran.account.outbox if m.channel == "sms"] == [api]
    assert ran.account.member("447400000002")["MOBILE_PERMISSION_STATUS_"] == "O"
    assert ran.account.member("447400000001")["EMAIL_PERMISSION_STATUS_"] == "O"
    assert any("ambiguous" in reason for _, reason in reasons(ran.customer, ran.sms.step))


def test_an_event_is_fired_for_members_who_have_not_unsubscribed(ran):
    assert statuses(ran.event) == ["complete", "complete", "errored"]
    assert sent(ran, "event") == [("member@example.com", {"N": "Ada"})]


def test_a_list_is_written_with_dates_converted_only_for_timestamp_columns(ran):
    assert statuses(ran.list) == ["complete"] * 4
    for name in ("out", "new"):
        member = ran.account.member(f"{name}@example.com")
        assert (member["FIRST_NAME"], member["COMPANY"]) == ("Ada", "1772357400")
        assert member["SIGNED_UP"] == MOMENT


def test_writing_a_list_changes_no_permission_and_adds_nobody_beyond_their_consent(ran):
    statuses(ran.list)
    members = [
        ran.account.member(f"{name}@example.com") for name in ("out", "gone", "new", "quiet")
    ]
    assert [each["EMAIL_PERMISSION_STATUS_"] for each in members] == ["O", "I", "I", "O"]
    assert [each["MOBILE_PERMISSION_STATUS_"] for each in members] == ["O", "I", "O", "O"]
    assert not ran.account.permission_changes


def test_an_extension_is_written_for_members_only(ran):
    assert statuses(ran.extension) == ["complete", "errored"]
    assert [row["RENEWS"] for row in ran.account.rows("LOYALTY")] == [MOMENT]


def test_a_supplemental_table_is_written(ran):
    assert statuses(ran.table) == ["complete"]
    (row,) = ran.account.rows("ORDERS")
    assert (row["EMAIL_ADDRESS_"], row["PLACED"]) == ("member@example.com", MOMENT)


def test_deleting_someone_who_is_not_there_is_no_error(ran):
    assert statuses(ran.delete) == ["complete", "complete"]
    assert ran.account.member("leaver@example.com") is None
    assert ran.account.member("member@example.com")
