import pytest

from elqrelay.testing import run
from elqrelay_services import tables
from elqrelay_services.responsys_data import write_data

EMAIL, MOBILE = "{{Contact.Field(C_EmailAddress)}}", "{{Contact.Field(C_MobilePhone)}}"
TEXTS, DUE = "{{Contact.Field(C_Texts)}}", "{{Contact.Field(C_Due)}}"
DATED = {"list": "CONTACTS", "fields": {"signed_up": DUE}}


@pytest.fixture
def dates(responsys):
    def dates(*values):
        people = [{EMAIL: "ada@example.com", DUE: value} for value in values]
        trials = run(write_data, people, settings=DATED, responsys=responsys)
        return [
            each.value.row.fields["SIGNED_UP"] if each.value else each.outcome for each in trials
        ]

    return dates


def listings(account):
    return sum(call.function != "login" for call in account.calls)


def test_unix_seconds_are_converted_and_nothing_else_is_guessed(dates):
    assert dates("1772357400", "-86400", "", "03/01/2026", "1772357400000") == [
        "2026-03-01T09:30:00.000Z",
        "1969-12-31T00:00:00.000Z",
        "",
        "03/01/2026",
        "rejected",
    ]


def test_column_types_are_asked_for_once_in_five_minutes(dates, account, monkeypatch):
    for now, calls in ((0, 1), (299, 1), (300, 2)):
        monkeypatch.setattr(tables, "monotonic", lambda now=now: now)
        dates("1", "2")
        assert listings(account) == calls


def test_column_types_are_not_asked_for_when_no_value_could_be_a_date(dates, account):
    dates("", "soon")
    assert not account.calls


def test_a_record_waits_while_its_column_types_cannot_be_learned(dates, account):
    account.inject("maintenance", "*")
    assert dates("0") == [None]
    assert dates("0") == ["1970-01-01T00:00:00.000Z"]


def test_a_new_member_is_opted_in_to_each_channel_by_its_own_consent(responsys, account):
    settings = {"list": "CONTACTS", "fields": {"MOBILE_NUMBER_": MOBILE}}
    people = [
        {EMAIL: "a@example.com", MOBILE: "07400 000001", "subscribed": "true"},
        {EMAIL: "b@example.com", MOBILE: "07400 000002", "subscribed": "false", TEXTS: "1"},
        {EMAIL: "c@example.com", TEXTS: "1"},
    ]
    trials = run(write_data, people, settings=settings | {"country": "gb", "sms_consent": TEXTS})
    responsys.submit(trials[0].value.operation, [each.value.row for each in trials])
    shown = ("MOBILE_NUMBER_", "EMAIL_PERMISSION_STATUS_", "MOBILE_PERMISSION_STATUS_")
    assert [tuple(map(each.get, shown)) for each in account.members()] == [
        ("447400000001", "I", "O"),
        ("447400000002", "O", "I"),
        (None, "O", "O"),
    ]


def test_rows_with_one_primary_key_are_kept_out_of_one_call(responsys):
    fields = {"ORDER_ID": TEXTS, "TOTAL": DUE}
    settings = {"target": "table", "folder": "Main", "table": "ORDERS", "fields": fields}
    rows = [{TEXTS: "A1", DUE: total} for total in ("5", "6")]
    calls = [each.value for each in run(write_data, rows, settings=settings, responsys=responsys)]
    assert len({call.operation.key(call.row) for call in calls}) == 1
    assert [call.row.fields["TOTAL"] for call in calls] == ["5", "6"]
