import gzip
import json
from dataclasses import replace
from datetime import date, timedelta
from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

from elqrelay.errors import Refused
from elqrelay.responsys import ReportQuery
from tests.responsys.shorthand import QUICK

TODAY = date.today()


def ago(days):
    return TODAY - timedelta(days)


def requests(account):
    return [call for call in account.calls if call.function == "report"]


@pytest.mark.parametrize(
    ("channel", "theirs"), [("email", "email"), ("sms", "sms"), ("mobile", "mobileapps")]
)
def test_a_campaigns_totals_take_one_request(connect, account, channel, theirs):
    figures = {"sent": 10, "delivered": 9, "revenue": 0.1, "openRate": 50, "revenuePer1KEmail": 9}
    account.add_report_rows(theirs, ago(30), 2, campaign="Sale", averageOrderValue=3, **figures)
    account.add_report_rows(theirs, TODAY, campaign="Sale", clicks=4, **figures)
    account.add_report_rows(theirs, TODAY, campaign="Other", **figures)

    totals = connect().reports.totals("Sale", ago(30), TODAY, channel=channel, patience=QUICK)

    assert totals == {"sent": 30, "delivered": 27, "revenue": 0.3, "clicks": 4}
    assert len(requests(account)) == 1


def test_a_long_range_is_fetched_in_spans_without_being_throttled(connect, account):
    account.behaviour.sliding_window = True
    for days in range(200):
        account.add_report_rows("email", ago(days))

    rows = list(connect().reports.rows(ReportQuery(ago(199), TODAY), patience=QUICK))

    assert sorted(row["sentDate"] for row in rows) == [str(ago(199 - n)) for n in range(200)]
    assert [call.throttled for call in requests(account)] == [False] * 7


@pytest.mark.parametrize("counts_all", [True, False])
def test_a_report_that_meets_the_row_cap_is_split(connect, account, counts_all):
    account.behaviour.report_counts_all_rows = counts_all
    for days in range(3):
        account.add_report_rows("email", ago(days), 3400)
    rows = list(connect().reports.rows(ReportQuery(ago(2), TODAY), patience=QUICK))
    assert len(rows) == len({row["launchID"] for row in rows}) == 10_200


def test_a_day_over_the_row_cap_is_an_error_and_not_a_short_report(connect, account):
    account.add_report_rows("email", TODAY, 10_001)
    with pytest.raises(Refused, match="one campaign, program or folder"):
        list(connect().reports.rows(ReportQuery(TODAY, TODAY), patience=QUICK))


@pytest.mark.parametrize("status", [200, 400])
def test_a_refused_report_is_not_waited_for(connect, account, status):
    account.behaviour.report_error_status = status
    with pytest.raises(Refused, match="calendar years"):
        list(connect().reports.rows(ReportQuery(ago(2000), ago(1999)), patience=QUICK))
    assert len(requests(account)) == 1


@pytest.mark.parametrize(("count", "complete"), [(2, True), (582, False)])
def test_a_gzipped_report_is_complete_if_it_has_the_rows_it_counts(playback, count, complete):
    rows = [{"sent": 8, "launchID": 1, "bounced": 2}, {"sent": 5, "launchID": 2}]
    answer = {"analyticsData": {"performanceMetrics": rows}, "rowCount": count}
    zipped = gzip.compress(json.dumps({"response": answer, "status": "SUCCESS"}).encode())
    playback.will(zipped, headers={"Responsys-Content-Encoding": "gzip"})

    report = playback.client().reports.collect("abc")

    assert (report.rows, report.complete) == (rows, complete)
    assert report.totals == {"sent": 13, "bounced": 2}
    assert playback.requests[0].path == "/rest/asyncApi/v1.3/performanceAnalytics/requests/abc"


@pytest.mark.parametrize("code", ["INVALID_PARAMETER", "INVALID_DATE"])
def test_a_bare_error_in_a_poll_ends_the_report(playback, code):
    playback.will({"errorCode": code, "detail": "No good"})
    with pytest.raises(Refused, match="No good"):
        playback.client().reports.collect("abc")


@given(st.integers(0, 800), st.integers(0, 30))
def test_splitting_covers_every_day_once(length, span):
    whole = ReportQuery(ago(length), TODAY, campaign="Sale")
    parts = whole.split(timedelta(span))
    assert replace(parts[0], end=parts[-1].end) == whole
    assert all((b.start - a.end).days == 1 for a, b in pairwise(parts))
    assert all((part.end - part.start).days <= span for part in parts)
