import pytest

from elqrelay.errors import NotAuthorised, NotFound, Unavailable
from elqrelay.responsys import MergeMembers, Patience, SendEmail
from tests.responsys.shorthand import ADA, BOB, QUICK, crowd, mailed, oks, people

WELCOME = SendEmail("Welcome", campaign_folder="Main")


def test_any_number_of_rows_is_sent_in_full_calls_on_one_login(client, account):
    account.limits["send"] = 3
    account.inject("throttle")
    rows = crowd(900)

    results = list(client.run(WELCOME, iter(rows), patience=QUICK))

    riids = {message.to: str(message.riid) for message in account.outbox}
    assert [result.id for result in results] == [riids[row.get("EMAIL_ADDRESS_")] for row in rows]
    assert (len(account.outbox), len({message.call for message in account.outbox})) == (900, 5)
    assert account.logins == 1


def test_calls_overlap(connect, account):
    with account.hold():
        results = connect().run(WELCOME, _noting(crowd(1000), account, seen := []), patience=QUICK)
        assert all(oks(results))
    assert seen == [True]


def _noting(rows, account, seen):
    """Yields three calls' rows, and lets the held call go once the other two have been sent."""
    yield from rows[:601]
    seen.append(QUICK.until(lambda: len(account.outbox) == 400 or None))
    account.clear_faults()


def test_a_lost_answer_is_unknown_and_the_rest_go_on(client, account):
    account.inject("lost_answer")
    results = list(client.run(WELCOME, crowd(300), parallel=1, patience=QUICK))
    assert [(r.ok, r.unknown) for r in results] == [(False, True)] * 200 + [(True, False)] * 100
    assert len(mailed(account)) == len(set(mailed(account))) == 300


def test_a_merge_whose_answer_is_lost_is_repeated(client, account):
    account.inject("lost_answer", "mergeListMembers")
    assert oks(client.run(MergeMembers("CONTACTS"), people(ADA), patience=QUICK)) == [True]


def test_bad_rows_never_stop_the_good_ones(client, account):
    account.inject("bad_row", times=22)
    assert oks(client.run(WELCOME, crowd(30), patience=QUICK)) == [False] * 22 + [True] * 8
    assert len(account.outbox) == 8


def test_rows_with_one_key_or_other_fields_land_in_order(client, account):
    rows = [*people(ADA, FIRST_NAME="1"), *people(BOB), *people(ADA, FIRST_NAME="2")]
    rows += people(ADA, FIRST_NAME="3")
    assert all(oks(client.run(MergeMembers("CONTACTS", update=True), rows, patience=QUICK)))
    assert account.member(ADA)["FIRST_NAME"] == "3"


def test_an_error_that_would_meet_every_row_ends_the_run(client, account):
    with pytest.raises(NotFound):
        list(client.run(SendEmail("Missing", campaign_folder="Main"), crowd(5000), patience=QUICK))
    assert sum(call.function == "mergeTriggerEmail" for call in account.calls) <= 4


def test_a_wrong_password_is_tried_once_by_all_the_threads(connect, account):
    with pytest.raises(NotAuthorised):
        list(connect(password="wrong").run(WELCOME, crowd(1000), patience=QUICK))
    assert account.failed_logins == 1


def test_what_was_sent_is_reported_before_a_failure_of_the_rows(connect, account):
    def rows():
        yield from crowd(450)
        raise OSError("the file ended badly")

    results = []
    with pytest.raises(OSError, match="ended badly"):
        results.extend(connect().run(WELCOME, rows(), patience=QUICK))
    assert len(results) == len(account.outbox) == 400


def test_patience_runs_out(connect, account):
    results = []
    with account.maintenance(), pytest.raises(Unavailable):
        results.extend(connect().run(WELCOME, people(ADA), patience=Patience(0.01, 0.01, 0.03)))
    assert [(result.ok, result.unknown) for result in results] == [(False, False)]


def test_a_queued_send_that_cannot_be_polled_is_unknown(playback):
    playback.will({"requestId": "abc"}, 202)
    playback.will({"errorCode": "PASSWORD_EXPIRED"}, 401)
    results = []
    with pytest.raises(NotAuthorised):
        results.extend(playback.client("async").run(WELCOME, people(ADA), patience=QUICK))
    assert [result.unknown for result in results] == [True]
    assert "abc" in results[0].reason
