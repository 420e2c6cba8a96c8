"""Each shape of answer in Oracle's guide to the asynchronous API."""

import pytest

from elqrelay.errors import AnswerLost, NotAuthorised, NotFound, Refused, Throttled, Unavailable
from elqrelay.responsys import (
    DeleteMembers,
    MergeExtension,
    MergeMembers,
    MergeTable,
    Pending,
    RequestExpired,
    Result,
    ResultPurged,
    RowsRefused,
    SendEmail,
    SendSms,
)
from tests.responsys.shorthand import ADA, QUICK, oks, people

PENDING = Pending("abc", 2)


def error(code, detail="Some words"):
    return {"type": "", "title": "", "errorCode": code, "detail": detail, "errorDetails": "[]"}


@pytest.mark.parametrize(
    ("operation", "path"),
    [
        (SendEmail("C", opt_in=False), "campaigns/C/email"),
        (SendSms("C", opt_in=False), "campaigns/C/sms"),
        (MergeMembers("L", opt_in=False), "lists/L/members"),
        (MergeExtension("L", "X"), "lists/L/listExtensions/X/members"),
        (MergeTable("F", "T"), "folders/F/suppData/T/members"),
        (DeleteMembers("L"), "lists/L/members?action=delete"),
    ],
)
def test_a_request_is_queued_with_its_expiry_and_polled_by_its_id(playback, operation, path):
    playback.will({"requestId": " ab/c= ", "status": "REQUEST_ACCEPTED", "links": []}, 202)
    playback.will({"responseMessage": {"message": "PROCESSING_REQUEST"}, "status": "IN_PROGRESS"})
    client = playback.client("async")

    pending = client.submit(operation, people(ADA, MOBILE_NUMBER_="1"), expires_in=89.2)

    assert client.collect(pending) is None
    queued, polled = playback.requests
    assert queued.path == f"/rest/asyncApi/v1.3/{path}"
    assert queued.headers["Message-Expiration"] == "90"
    assert polled.path == "/rest/asyncApi/v1.3/requests/ab%2Fc%3D"


@pytest.mark.parametrize("as_error", [True, False])
def test_a_request_in_progress_is_not_ended_by_the_code_beside_it(connect, account, as_error):
    account.behaviour.progress_as_error = as_error
    account.queue.pause()
    client = connect("async")
    pending = client.submit(SendEmail("Welcome"), people(ADA))
    assert client.collect(pending) is None
    account.queue.release()
    assert oks(client.collect(pending)) == [True]


def test_an_update_is_not_queued_where_it_could_undo_a_later_opt_out(connect, account):
    assert oks(connect("async").submit(SendEmail("Welcome", update=True), people(ADA))) == [True]


@pytest.mark.parametrize(
    ("status", "code", "kind"),
    [
        (500, "UNABLE_TO_SUBMIT_ASYNC_REQUEST", Unavailable),
        (400, "INVALID_REQUEST_CONTENT", Refused),
        (400, "RECIPIENT_LIMIT_EXCEEDED", Refused),
        (400, "RECORD_LIMIT_EXCEEDED", Refused),
        (400, "INVALID_PARAMETER", Refused),
    ],
)
def test_a_request_that_is_turned_away_sent_nothing(playback, status, code, kind):
    playback.will(error(code), status)
    with pytest.raises(kind) as raised:
        playback.client("async").submit(SendEmail("C"), people(ADA))
    assert (type(raised.value), raised.value.code) == (kind, code)


@pytest.mark.parametrize("key", ["response", "responseMessage"])
def test_mixed_results_are_read_under_either_key(playback, key):
    failure = "FAILURE: Record 1 = INVALID_PARAMETER:no match column\r\n"
    results = [
        {"recipientId": 77, "success": True, "errorMessage": ""},
        {"recipientId": 0, "success": False, "errorMessage": failure},
    ]
    playback.will({key: results, "status": "SUCCESS"})
    assert playback.client().collect(PENDING) == [
        Result(True, "77"),
        Result(False, None, "INVALID_PARAMETER:no match column"),
    ]


@pytest.mark.parametrize("key", ["response", "responseMessage"])
@pytest.mark.parametrize(
    ("status", "code", "kind"),
    [
        ("ERROR", "CAMPAIGN_IS_INVALID", NotFound),
        ("ERROR", "LIST_NOT_FOUND", NotFound),
        ("ERROR", "INVALID_REQUEST_CONTENT", Refused),
        ("ERROR", "ASYNC_REQUEST_EXPIRED", RequestExpired),
        ("ERROR", "API_LIMIT_EXCEEDED", RequestExpired),
        ("ERROR", "INSUFFICIENT_ACCESS", RequestExpired),
        ("UNKNOWN", "RESPONSE_PURGED", ResultPurged),
        ("ERROR", "INVALID_REQUEST_ID", ResultPurged),
        ("ERROR", "UNEXPECTED_EXCEPTION", AnswerLost),
        ("ERROR", "SOMETHING_NEW", AnswerLost),
    ],
)
def test_a_verdict_says_whether_anything_was_sent(playback, key, status, code, kind):
    playback.will({key: error(code), "apiName": None, "status": status})
    with pytest.raises(kind) as raised:
        playback.client().collect(PENDING)
    assert (type(raised.value), raised.value.code) == (kind, code)


@pytest.mark.parametrize(
    ("status", "body", "kind"),
    [
        (500, error("UNEXPECTED_EXCEPTION"), Unavailable),
        (502, "<html>", Unavailable),
        (404, "<html>", Unavailable),
        (200, "<html>", Unavailable),
        (401, error("API_LIMIT_EXCEEDED"), Throttled),
        (401, error("PASSWORD_EXPIRED"), NotAuthorised),
    ],
)
def test_a_failed_poll_is_no_verdict(playback, status, body, kind):
    playback.will(body, status)
    with pytest.raises(kind) as raised:
        playback.client().collect(PENDING)
    assert type(raised.value) is kind


def test_a_bad_row_found_in_the_queue_is_named_by_its_place_among_those_submitted(playback):
    refusal = error("INVALID_PARAMETER", "Record 1 = Bad Email Format\r\n")
    playback.will({"responseMessage": refusal, "status": "ERROR"})
    with pytest.raises(RowsRefused) as raised:
        playback.client().collect(Pending("abc", 3, withheld=[[0, "No address"]]))
    assert raised.value.rows == {0: "No address", 2: "Bad Email Format"}


def test_each_content_folder_has_its_own_result(playback):
    paths = ["/contentlibrary/a", "/contentlibrary/a", "/contentlibrary/b"]
    said = [
        "contentlibrary/a",
        "Duplicate folder path [contentlibrary/a].",
        "Deletion Failed: /contentlibrary/b. FolderFault|FOLDER_NOT_FOUND|/contentlibrary/b",
    ]
    playback.will({"requestId": "abc"}, 202)
    playback.will({"response": {"paths": said}, "status": "SUCCESS"})
    client = playback.client()

    pending = client.delete_content_folders(paths)

    assert oks(QUICK.until(lambda: client.collect(pending))) == [True, False, False]
    assert playback.requests[0].path == "/rest/asyncApi/v1.3/clFolders?action=delete"
    assert playback.requests[0].json == {"paths": paths}
