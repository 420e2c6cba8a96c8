"""Answers that Responsys should never give."""

import pytest

from elqrelay.errors import AnswerLost, NotAuthorised, Refused, Unavailable, VendorError
from elqrelay.responsys import MergeMembers, MergeTable, Recipient, SendEmail
from tests.responsys.shorthand import ADA, BOB, oks, people

WELCOME = SendEmail("Welcome", campaign_folder="Main")


@pytest.mark.parametrize(
    "body",
    [
        "",
        "<html>",
        "null",
        "{}",
        "[]",
        "[1]",
        "[{}]",
        '[{"success": "no"}]',
        b"\x1f\x8bno",
        "[" * 9999,
    ],
    ids=range(10),
)
def test_a_success_that_cannot_be_read_may_have_been_sent(playback, api, body):
    playback.will(body)
    with pytest.raises(AnswerLost):
        playback.client(api).submit(WELCOME, people(ADA))


@pytest.mark.parametrize(
    ("status", "kind"),
    [
        (302, Unavailable),
        (400, Refused),
        (403, NotAuthorised),
        (502, AnswerLost),
        (503, Unavailable),
    ],
)
def test_a_gateway_page_is_judged_by_its_status(playback, api, status, kind):
    playback.will("<html>Sorry</html>", status, {"Location": f"{playback.url}/elsewhere"})
    with pytest.raises(kind):
        playback.client(api).submit(WELCOME, people(ADA))
    assert len(playback.requests) == 1


def test_a_summary_quotes_nothing_and_a_detail_no_secret(playback):
    error = {"errorCode": ADA, "detail": f"{ADA} with the-token and hunter2-secret"}
    playback.will(error, 400, {"X-CorrelationID": ADA})
    with pytest.raises(VendorError) as raised:
        playback.client().submit(WELCOME, people(ADA))
    assert raised.value.summary == "Responsys answered mergeTriggerEmail with HTTP 400"
    assert raised.value.detail == f"{ADA} with [redacted] and [redacted]"


def test_an_error_that_names_a_row_we_did_not_send_is_not_retried(playback):
    playback.will({"errorCode": "INVALID_PARAMETER", "detail": "Record 7 = Bad Email Format"}, 400)
    with pytest.raises(Refused):
        playback.client().submit(WELCOME, people(ADA))


def test_an_error_that_names_several_rows_rejects_them_together(playback):
    detail = "Record 0 = Bad Email Format\r\nRecord 2 = Too long\r\n"
    playback.will({"errorCode": "INVALID_PARAMETER", "detail": detail}, 400)
    playback.will([{"success": True, "recipientId": 5}])
    results = playback.client().submit(WELCOME, people(ADA, BOB, "cy@example.com"))
    assert [result.reason for result in results] == ["Bad Email Format", "", "Too long"]


@pytest.mark.parametrize(
    ("names", "record", "kind"),
    [
        (["EMAIL_ADDRESS_"], [ADA], Unavailable),
        (
            ["EMAIL_ADDRESS_", "EMAIL_PERMISSION_STATUS_", "MOBILE_PERMISSION_STATUS_"],
            [BOB, "O", "O"],
            Refused,
        ),
    ],
)
def test_no_update_is_sent_on_permissions_that_cannot_be_trusted(playback, names, record, kind):
    playback.will({"recordData": {"fieldNames": names, "records": [record]}})
    with pytest.raises(kind):
        playback.client().submit(MergeMembers("CONTACTS", update=True), people(ADA))
    assert len(playback.requests) == 1


def soap(body, prologue=""):
    namespace = "http://schemas.xmlsoap.org/soap/envelope/"
    return f'{prologue}<s:Envelope xmlns:s="{namespace}"><s:Body>{body}</s:Body></s:Envelope>'


def test_xml_with_a_dtd_is_not_read(playback):
    result = "<result><recipientId>&id;</recipientId><success>true</success></result>"
    answer = f"<mergeTriggerEmailResponse>{result}</mergeTriggerEmailResponse>"
    playback.will(soap(answer.replace("&id;", "5")))
    playback.will(soap(answer, '<!DOCTYPE s [<!ENTITY id "5">]>'))
    client = playback.client("soap")
    assert oks(client.submit(WELCOME, people(ADA))) == [True]
    with pytest.raises(AnswerLost):
        client.submit(WELCOME, people(ADA))


def test_a_soap_table_merge_that_does_not_name_its_bad_rows_is_repeated_over_rest(playback):
    counts = {"insertCount": 1, "updateCount": 0, "rejectedCount": 1, "totalCount": 2}
    result = "".join(f"<{name}>{count}</{name}>" for name, count in counts.items())
    tag = "mergeTableRecordsWithPKResponse"
    playback.will(soap(f"<{tag}><result>{result}</result></{tag}>"))
    playback.will({"recordData": {"records": [["1"], ["MERGEFAILED: Record 1 = Not a number"]]}})
    rows = [Recipient({"ID": "1"}), Recipient({"ID": "x"})]
    assert oks(playback.client("soap").submit(MergeTable("Main", "T"), rows)) == [True, False]


def test_too_many_soap_sessions_is_not_a_bad_password(playback):
    fault = "<faultstring> MAX_CONCURRENT_SESSIONS_EXCEEDED </faultstring>"
    playback.will(soap(f"<s:Fault>{fault}</s:Fault>"), 500)
    with pytest.raises(Unavailable):
        playback.client("soap", logged_in=False).check()
