import re
import subprocess
import sys
from datetime import datetime, timedelta, timezone
from pathlib import Path

import pytest

from elqrelay.responsys import (
    Account,
    MemorySessions,
    MergeTable,
    Recipient,
    SendEmail,
    SendSms,
    Session,
    columns,
    default_limit,
)
from elqrelay.responsys.functions import read_limits
from elqrelay.responsys.soap.types import InteractObject

URL = "https://login5.responsys.net"


def test_heavy_modules_load_only_when_used(simulator, account):
    script = f"""
import sys
from elqrelay.responsys import *
heavy = ("boto3", "pydantic", "cryptography", "defusedxml", "xml", "elqrelay.responsys.soap")
with Responsys(Account({simulator.url!r}, {account.user!r}, {account.password!r})) as client:
    client.submit(SendEmail("Welcome"), [Recipient({{"EMAIL_ADDRESS_": "a@example.com"}})])
    print(*(name for name in heavy if name in sys.modules))
    client.soap
    print(*(name for name in heavy if name in sys.modules))
"""
    printed = subprocess.check_output([sys.executable, "-c", script], text=True)
    assert printed.splitlines() == ["", "defusedxml xml elqrelay.responsys.soap"]


@pytest.mark.parametrize(
    ("changes", "complaint"),
    [
        ({"login_url": "login5.responsys.net"}, "login URL"),
        ({"login_url": "https://me:pw@login5.responsys.net"}, "login URL"),
        ({"user": " "}, "user name"),
        ({"api": "REST2"}, "rest, async or soap"),
        ({"password": ""}, "either a password"),
        ({"private_key": "k"}, "either a password"),
        ({"password": None, "private_key": "k"}, "server's certificate"),
        ({"password": None, "private_key": "k", "server_certificate": "c"}, "PEM"),
    ],
)
def test_a_bad_account_names_its_flaw(changes, complaint):
    with pytest.raises(ValueError, match=complaint):
        Account(**{"login_url": URL, "user": "api", "password": "hunter2"} | changes)


@pytest.mark.parametrize("url", [f"{URL}/rest/api/v1.3/auth/token", " https://ws5.responsys.net/"])
def test_any_address_of_an_older_pod_leads_to_both_of_its_hosts(url):
    account = Account(url, "api", "hunter2")
    assert (account.host("rest"), account.host("soap")) == (URL, "https://ws5.responsys.net")
    assert "hunter2" not in repr(account)


def test_an_expired_session_is_replaced():
    sessions, old, new = MemorySessions(), Session("a", URL, 1), Session("b", URL, 2**40)
    sessions.get("rest", lambda: old)
    assert sessions.get("rest", lambda: new) == new
    assert sessions.get("rest", pytest.fail, refused=old) == new


@pytest.mark.parametrize(
    ("names", "complaint"),
    [
        (["City", "CITY"], "twice"),
        (["A" * 31], "30 characters"),
        (["1ST"], "start with a letter"),
        ([""], "start with a letter"),
        (["FIRST NAME"], "letters, digits"),
        (["NAME_"], "system column"),
    ],
)
def test_a_column_name_that_responsys_would_refuse_is_refused(names, complaint):
    columns.check(["email_address_", "A" * 30, "LINE_2"])
    with pytest.raises(ValueError, match=complaint):
        columns.check(names)


def test_timestamps_are_utc_with_milliseconds():
    paris = datetime(2026, 3, 1, 10, 30, tzinfo=timezone(timedelta(hours=1)))
    assert columns.timestamp(paris) == columns.timestamp(1772357400) == "2026-03-01T09:30:00.000Z"


@pytest.mark.parametrize("moment", [datetime(2026, 3, 1), 1e20, float("nan")])
def test_a_moment_that_is_not_one_is_refused(moment):
    with pytest.raises(ValueError, match="timestamp"):
        columns.timestamp(moment)


def test_operations_are_equal_only_if_their_rows_can_share_a_call():
    same = {SendEmail("A"), SendEmail("A", match="email_address_")}
    assert len(same) == 1
    assert len(same | {SendSms("A", match="EMAIL_ADDRESS_"), SendEmail("A", update=True)}) == 3


def test_a_table_row_is_keyed_by_its_primary_key_if_that_is_known():
    first, second = Recipient({"id": "A", "N": "1"}), Recipient({"id": "a", "N": "2"})
    keyed, unkeyed = MergeTable("F", "T", ("ID",)), MergeTable("F", "T")
    assert keyed.key(first) == keyed.key(second)
    assert unkeyed.key(first) != unkeyed.key(second)


def test_limits_are_matched_by_route_where_the_name_is_unfamiliar():
    def entry(limit, path, verb="POST"):
        return {"limit": limit, "api": "Other", "resource_path": path, "verb": verb}

    entries = [
        entry("50", "/rest/api/v1.3/events/{eventName}"),
        entry(40, "/rest/api/v1.1/events/{eventName}"),
        entry(9, "/rest/api/v1.3/events", "GET"),
        entry(0, "/rest/api/v1.3/lists", "GET"),
        "noise",
    ]
    assert read_limits({"a": {"b": entries}}) == {"triggerCustomEvent": 40, "getEvents": 9}
    assert [default_limit(name) for name in ("login", "triggerSMS")] == [10, 200]


def test_the_manuals_examples_run(simulator, account, monkeypatch, capsys):
    monkeypatch.setenv("RESPONSYS_LOGIN_URL", simulator.url)
    monkeypatch.setenv("RESPONSYS_USER", account.user)
    monkeypatch.setenv("RESPONSYS_PASSWORD", account.password)
    manual = (Path(__file__).parents[2] / "docs/reference/responsys-client.md").read_text()
    # The script that resumes is run, and stopped, in test_stopping.py.
    sending, _, content = re.findall(r"```python\n(.*?)```", manual, re.S)
    names, page = {}, InteractObject("Main", "welcome.htm")

    exec(sending, names)
    names["responsys"].soap.create_document(page, "Draft")
    exec(content, names)

    assert (capsys.readouterr().out, len(account.outbox)) == ("accepted\n", 1)
    assert names["responsys"].soap.get_document_content(page).content == "<p>Hello</p>"
