"""The type of an exception is the truth about what was sent, on every API."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from elqrelay.errors import AnswerLost, NotAuthorised, Refused, Throttled, Unavailable
from elqrelay.responsys import (
    FireEvent,
    MemorySessions,
    MergeMembers,
    Recipient,
    RowsRefused,
    SendEmail,
)
from tests.responsys.shorthand import ADA, BOB, CY, crowd, mailed, oks, people, settle

# With its folder given, SOAP needs no look-up over REST, so every API makes the same calls.
WELCOME = SendEmail("Welcome", campaign_folder="Main")


@pytest.mark.parametrize("status", [400, 401, 429])
def test_throttling_sends_nothing_and_costs_no_login(client, account, status):
    account.behaviour.throttle_status = status
    account.inject("throttle")
    with pytest.raises(Throttled) as raised:
        client.submit(WELCOME, people(ADA))
    assert (raised.value.retry_after, account.logins, account.outbox) == (None, 1, [])


def test_a_lack_of_capacity_asks_for_ten_minutes(client, account):
    account.inject("capacity")
    with pytest.raises(Throttled) as raised:
        client.submit(WELCOME, people(ADA))
    assert raised.value.retry_after == 600


@pytest.mark.parametrize("function", ["login", "send"])
def test_maintenance_is_only_a_reason_to_retry(client, account, function):
    account.inject("maintenance", function)
    with pytest.raises(Unavailable):
        client.submit(WELCOME, people(ADA))
    settle(client, WELCOME, people(ADA))
    assert mailed(account) == [ADA]


def test_a_refused_connection_sent_nothing(simulator, client):
    client.check()
    with simulator.refusing_connections(), pytest.raises(Unavailable):
        client.submit(WELCOME, people(ADA))


@pytest.mark.parametrize(
    "fault",
    [
        "lost_answer",
        "error_after",
        "gateway_timeout",
        "error_before",
        "gateway_error",
        "short_results",
    ],
)
def test_a_send_that_may_have_gone_out_is_never_repeated(client, account, fault):
    account.inject(fault)
    with pytest.raises(AnswerLost):
        settle(client, WELCOME, people(ADA, BOB))
    assert sum(call.function == "mergeTriggerEmail" for call in account.calls) == 1


@pytest.mark.parametrize(
    "operation", [WELCOME, SendEmail("Welcome", merge=False), FireEvent("SignedUp", "CONTACTS")]
)
def test_a_member_held_twice_leaves_no_row_in_doubt_if_all_were_sent(client, account, operation):
    for address in (ADA, ADA, BOB):
        account.add_member(address)
    assert oks(settle(client, operation, people(ADA, BOB))) == [True, True]


def test_a_failure_among_too_many_results_cannot_be_placed(client, account):
    for address in (ADA, ADA):
        account.add_member(address)
    account.add_member(BOB, permission="O")
    with pytest.raises(AnswerLost):
        settle(client, WELCOME, people(ADA, BOB))


@pytest.mark.parametrize("code", ["LOGIN_BLOCKED_TEMPORARILY", "WS_ARG_DISABLED"])
def test_a_passing_block_on_logins_is_waited_out_slowly(client, account, code):
    account.blocked = code
    with pytest.raises(Unavailable) as raised:
        client.check()
    assert raised.value.retry_after == 300
    account.blocked = None
    assert oks(settle(client, WELCOME, people(ADA))) == [True]


def test_an_aged_soap_session_is_ended_when_it_is_replaced(connect, account, monkeypatch):
    monkeypatch.setattr("elqrelay.responsys.connection.SESSION_SECONDS", 0)
    client = connect("soap")
    for _ in range(3):
        client.check()
    assert (account.logins, account.open_sessions) == (3, 1)


@pytest.mark.parametrize("function", ["login", "retrieveListMembers", "getCampaign"])
def test_a_lost_answer_on_the_way_to_a_send_is_not_an_unknown_send(client, account, function):
    account.add_member(ADA)
    account.inject("lost_answer", function)
    marks = []
    with pytest.raises(Unavailable):
        client.submit(
            SendEmail("Welcome", update=True), people(ADA), before_send=lambda: marks.append(1)
        )
    assert (marks, account.outbox) == ([], [])


@pytest.mark.parametrize(
    "code", ["TOKEN_EXPIRED", "INVALID_TOKEN", "AUTHENTICATION_FAILED", "UNEXPECTED_EXCEPTION"]
)
def test_a_dead_session_is_renewed_within_the_call(connect, account, api, code):
    account.behaviour.expired_token = code
    steps = []
    client = connect(api, gate=lambda function: steps.append(function == "login"))
    client.check()
    account.expire_tokens()

    client.submit(WELCOME, people(ADA), before_send=lambda: steps.append("mark"))

    assert steps == [True, False, "mark", True, False]
    assert sum(call.accepted for call in account.calls if call.rows) == 1


def test_workers_that_meet_a_dead_session_together_log_in_once(connect, account, api):
    sessions = MemorySessions()
    connect(api, sessions=sessions).check()
    account.expire_tokens()
    with ThreadPoolExecutor(8) as pool:
        list(pool.map(lambda r: settle(connect(api, sessions=sessions), WELCOME, [r]), crowd(8)))
    assert (account.logins, len(account.outbox)) == (2, 8)


def test_a_wrong_password_is_tried_once_whoever_asks(connect, account, api):
    client = connect(api, password="not-the-password")
    attempts = [client.check, client.lists, lambda: client.submit(WELCOME, people(ADA))] * 3
    with ThreadPoolExecutor(4) as pool:
        errors = [future.exception() for future in [pool.submit(each) for each in attempts]]
    assert {type(error) for error in errors} == {NotAuthorised}
    assert account.failed_logins == 1


@pytest.mark.parametrize("code", ["PASSWORD_EXPIRED", "API_BLOCKED", "ACCOUNT_SUSPENDED"])
def test_a_blocked_account_is_not_logged_in_to_again(client, account, code):
    client.check()
    account.blocked = code
    with pytest.raises(NotAuthorised):
        client.submit(WELCOME, people(ADA))
    assert account.failed_logins == 0


def test_nothing_is_sent_if_the_mark_cannot_be_written(client, account):
    def mark():
        raise OSError("the store is down")

    with pytest.raises(OSError, match="store is down"):
        client.submit(WELCOME, people(ADA), before_send=mark)
    assert [call.function for call in account.calls] == ["login"]


def test_the_gate_stops_a_call_before_the_mark(connect, account, api):
    def gate(function):
        if function != "login":
            raise Throttled("The allowance is spent")

    with pytest.raises(Throttled):
        connect(api, gate=gate).submit(WELCOME, people(ADA), before_send=pytest.fail)
    assert [call.function for call in account.calls] == ["login"]


def test_the_gate_hears_of_every_call(connect, account, api):
    heard = []
    settle(connect(api, gate=heard.append), SendEmail("Welcome", update=True), people(ADA))
    assert len(heard) == len(account.calls)


@pytest.mark.parametrize("api", ["rest", "soap"])
def test_a_row_that_spoils_a_call_is_rejected_and_the_rest_are_sent(client, account):
    account.inject("bad_row", row=1, times=2)
    marks = []

    results = client.submit(
        WELCOME, people("", ADA, BOB, CY, "di@example.com"), before_send=lambda: marks.append(1)
    )

    assert oks(results) == [False, True, False, False, True]
    assert results[2].reason == "Bad Email Format"
    assert (mailed(account), marks) == ([ADA, "di@example.com"], [1])


@pytest.mark.parametrize("api", ["rest", "soap"])
def test_attempts_at_a_call_full_of_bad_rows_are_bounded(client, account):
    account.inject("bad_row", times=100)
    with pytest.raises(RowsRefused) as raised:
        client.submit(WELCOME, crowd(50))
    assert (list(raised.value.rows), account.outbox) == (list(range(20)), [])


def test_a_call_over_ten_megabytes_is_refused_before_the_mark(client):
    rows = [Recipient({"EMAIL_ADDRESS_": ADA}, {"BODY": "x" * 10_000_000})]
    with pytest.raises(Refused, match="10 MB"):
        client.submit(WELCOME, rows, before_send=pytest.fail)


@pytest.mark.parametrize(
    ("rows", "complaint"),
    [
        (crowd(201), "at most 200"),
        (people(ADA, " " + ADA.upper()), "same key"),
        (people(ADA) + people(BOB, FIRST_NAME="Bob"), "same field names"),
    ],
)
def test_rows_that_cannot_share_a_call_are_refused(connect, account, rows, complaint):
    with pytest.raises(ValueError, match=complaint):
        connect().submit(WELCOME, rows)
    assert account.calls == []


@pytest.mark.parametrize("variables", [{"a": "1", "A": "2"}, {"email_address_": "x"}])
def test_a_row_with_forbidden_variables_does_not_stop_the_others(client, account, variables):
    rows = [Recipient({"EMAIL_ADDRESS_": ADA}, variables), *people(BOB)]
    assert oks(settle(client, WELCOME, rows)) == [False, True]


def test_a_row_that_xml_cannot_carry_does_not_stop_the_others(connect):
    rows = people(ADA, FIRST_NAME="A\x0bda") + people(BOB, FIRST_NAME="Bob")
    assert oks(connect("soap").submit(MergeMembers("CONTACTS"), rows)) == [False, True]


def test_limits_are_empty_when_responsys_will_not_say(connect, account):
    with account.maintenance():
        assert connect().limits() == {}
