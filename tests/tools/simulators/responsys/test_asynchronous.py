"""The simulated asynchronous API and its reports."""

import gzip
import json
import time
from datetime import UTC, datetime, timedelta

import pytest

from elqrelay_tools.simulators.responsys import ResponsysSimulator
from tests.tools.simulators.responsys.test_rest import (
    ADA,
    WELCOME,
    Rest,
    merge,
    merge_rule,
    records,
    refusal,
)

TODAY = datetime.now(UTC).date()
REPORTS = "/performanceAnalytics/campaigns"


@pytest.fixture
def rest():
    with ResponsysSimulator() as sim:
        yield Rest(sim)


def submit(rest, path, body, **options):
    response = rest(path, body, api="asyncApi", **options)
    assert response.status_code == 202
    return response.json()["links"][1]["href"].strip()


def finish(rest, path, body):
    href = submit(rest, path, body)
    rest.account.queue.release()
    return rest(href)


def days(before, after=0):
    first, last = TODAY - timedelta(before), TODAY + timedelta(after)
    return {"sendFromDate": str(first), "sendToDate": str(last)}


def report(rest, channel, query):
    response = finish(rest, f"{REPORTS}/{channel}", query)
    assert response.headers["Responsys-Content-Encoding"] == "gzip"
    return json.loads(gzip.decompress(response.content))["response"]


def test_a_request_is_in_progress_and_then_has_mixed_results(rest):
    rest.account.queue.pause()
    href = submit(rest, WELCOME, merge(ADA, [None]))
    assert (rest(href).json()["status"], rest.mailed) == ("IN_PROGRESS", [])
    rest.account.queue.release()
    good, bad = rest(href).json()["responseMessage"]
    assert (good["success"], good["errorMessage"], rest.mailed) == (True, "", [ADA])
    assert (bad["success"], bad["recipientId"]) == (False, 0)
    assert bad["errorMessage"].startswith("FAILURE: Record 1 = INVALID_PARAMETER")


def test_a_request_is_carried_out_though_nobody_polls(rest):
    rest.account.queue.delay = 0.01
    submit(rest, WELCOME, merge(ADA))
    deadline = time.monotonic() + 10
    while not rest.mailed and time.monotonic() < deadline:
        time.sleep(0.01)
    assert rest.mailed == [ADA]


def test_an_id_works_only_without_its_stray_space(rest):
    id = rest(WELCOME, merge(ADA), api="asyncApi").json()["requestId"]
    assert "INVALID_REQUEST_ID" in rest(f"/requests/{id}", api="asyncApi").text
    assert "INVALID_REQUEST_ID" not in rest(f"/requests/{id.strip()}", api="asyncApi").text


@pytest.mark.parametrize(
    ("path", "body", "code"),
    [
        ("/campaigns/Nope/email", merge(ADA), "CAMPAIGN_NOT_FOUND"),
        (WELCOME, {"wrong": "names"}, "INVALID_REQUEST_CONTENT"),
        (WELCOME, {"recipientData": [{"recipient": {"emailAddress": ADA}}]}, "INVALID_PARAMETER"),
    ],
)
def test_wrong_values_are_accepted_and_fail_in_the_poll(rest, path, body, code):
    polled = finish(rest, path, body).json()
    assert (polled["status"], polled["responseMessage"]["errorCode"]) == ("ERROR", code)


def test_broken_json_too_many_recipients_and_a_full_queue_are_refused_at_once(rest):
    crowd = merge(*(f"{n}@example.com" for n in range(201)))
    assert refusal(rest(WELCOME, crowd, api="asyncApi")) == (400, "RECIPIENT_LIMIT_EXCEEDED")
    assert refusal(rest(WELCOME, data="{", api="asyncApi")) == (400, "INVALID_REQUEST_CONTENT")
    rest.account.queue.capacity = 0
    full = rest(WELCOME, merge(ADA), api="asyncApi")
    assert refusal(full) == (500, "UNABLE_TO_SUBMIT_ASYNC_REQUEST")


def test_a_request_that_waits_past_its_expiration_is_never_sent(rest, monkeypatch):
    rest.account.queue.pause()
    href = submit(rest, WELCOME, merge(ADA), headers={"Message-Expiration": "60"})
    submit(rest, WELCOME, merge("patient@example.com"))
    clock = time.monotonic
    monkeypatch.setattr(time, "monotonic", lambda: clock() + 61)
    rest.account.queue.release()
    assert rest(href).json()["responseMessage"]["errorCode"] == "ASYNC_REQUEST_EXPIRED"
    assert rest.mailed == ["patient@example.com"]


def test_a_purged_result_hides_a_send_that_happened(rest):
    href = submit(rest, WELCOME, merge(ADA))
    rest.account.queue.release()
    rest.account.queue.purge()
    polled = rest(href).json()
    assert (polled["status"], polled["response"]["errorCode"]) == ("UNKNOWN", "RESPONSE_PURGED")
    assert rest.mailed == [ADA]


def test_data_requests_answer_under_response(rest):
    def cells(path, body):
        return finish(rest, path, body).json()["response"]["recordData"]["records"]

    members, insert = "/lists/CONTACTS/members", {"insertOnNoMatch": True}
    ((riid,),) = cells(members, records(["EMAIL_ADDRESS_"], [ADA], mergeRule=merge_rule()))
    tier = records(["RIID_", "TIER"], [riid, "Gold"], matchColumnName1="RIID", **insert)
    assert cells("/lists/CONTACTS/listExtensions/LOYALTY/members", tier) == [[riid]]
    order = records(["ORDER_ID"], ["7"], **insert)
    assert cells("/folders/Main/suppData/ORDERS/members", order) == [["7"]]
    assert cells(f"{members}?action=delete", {"queryAttribute": "e", "ids": [ADA]}) == [[ADA]]


def test_folders_are_deleted_with_a_result_for_each(rest):
    rest.account.library.create_folder("/contentlibrary/a")
    paths = ["/contentlibrary/a", "/contentlibrary/a", "/contentlibrary/b"]
    done, repeated, missing = finish(rest, "/clFolders?action=delete", {"paths": paths}).json()[
        "response"
    ]["paths"]
    assert (done, repeated) == (paths[0], f"Duplicate folder path [{paths[0]}].")
    assert "FOLDER_NOT_FOUND" in missing
    assert rest.account.library.folders == {"/contentlibrary"}


def test_a_report_counts_the_outbox(rest):
    for path in (WELCOME, WELCOME, "/campaigns/Receipt/email"):
        rest(path, merge(ADA))
    found = report(rest, "email", days(29, 1) | {"campaignName": "Welcome"})
    rows = found["analyticsData"]["performanceMetrics"]
    assert ({row["campaign"] for row in rows}, sum(row["sent"] for row in rows)) == ({"Welcome"}, 2)
    assert report(rest, "sms", days(29, 1))["rowCount"] == 0


def test_a_report_is_cut_at_ten_thousand_rows_without_a_word(rest):
    rest.account.add_report_rows("mobileapps", TODAY - timedelta(1), 10_000)
    rest.account.add_report_rows("mobileapps", TODAY, 3)
    found = report(rest, "mobileapps", days(1))
    assert found["rowCount"] == len(found["analyticsData"]["performanceMetrics"]) == 10_000
    assert report(rest, "mobileapps", days(0))["rowCount"] == 3


@pytest.mark.parametrize(
    ("query", "code"),
    [
        ({}, "INVALID_PARAMETER"),
        (days(31), "INVALID_PARAMETER"),
        (days(-1), "INVALID_PARAMETER"),
        (days(1200, -1199), "INVALID_PARAMETER"),
        (days(0) | {"sendToDate": "20260101"}, "INVALID_DATE"),
    ],
)
def test_a_bad_span_is_refused_under_http_200(rest, query, code):
    assert refusal(rest(f"{REPORTS}/email", query, api="asyncApi")) == (200, code)


def test_the_sixth_report_in_a_minute_is_throttled(rest):
    rest.account.behaviour.sliding_window = True
    statuses = [rest(f"{REPORTS}/sms", days(0), api="asyncApi").status_code for _ in range(6)]
    assert statuses == [202] * 5 + [401]
