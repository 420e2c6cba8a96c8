import csv
import json
from datetime import date, timedelta

import pytest
from typer.testing import CliRunner

from elqrelay.errors import NotAuthorised, NotFound
from elqrelay_tools.cli.responsys import responsys_cli
from elqrelay_tools.cli.terminal import CommandError
from elqrelay_tools.simulators.responsys import ResponsysSimulator

ADA = "ada@example.com"


@pytest.fixture(scope="module")
def simulator():
    with ResponsysSimulator(time_scale=0.005) as simulator:
        yield simulator


@pytest.fixture(autouse=True)
def account(simulator, monkeypatch):
    account = simulator.add_account(f"api{len(simulator.accounts)}", "secret")
    monkeypatch.setenv("ELQRELAY_TRUSTED_HOSTS", "127.0.0.1")
    monkeypatch.setenv("RESPONSYS_LOGIN_URL", simulator.url)
    monkeypatch.setenv("RESPONSYS_USER", account.user)
    monkeypatch.setenv("RESPONSYS_PASSWORD", "secret")
    for name in ("API", "PRIVATE_KEY_FILE", "SERVER_CERTIFICATE_FILE"):
        monkeypatch.delenv(f"RESPONSYS_{name}", raising=False)
    return account


def run(*arguments, answer=None):
    return CliRunner().invoke(responsys_cli, arguments, answer, catch_exceptions=False).stdout


def test_campaigns_and_lists_are_listed():
    assert [line.split()[0] for line in run("campaigns").splitlines()] == [
        "Name",
        "Welcome",
        "Receipt",
    ]
    assert [each["name"] for each in json.loads(run("campaigns", "--sms", "--json"))] == [
        "Reminder"
    ]
    assert "FIRST_NAME, LAST_NAME" in run("lists")
    assert json.loads(run("lists", "--json"))[0]["fields"]["SIGNED_UP"] == "TIMESTAMP"


@pytest.mark.parametrize("api", ["rest", "async", "soap"])
def test_a_test_message_is_sent_and_its_recipient_looked_up(account, monkeypatch, api):
    monkeypatch.setenv("RESPONSYS_API", api)

    printed = run("send", "Welcome", ADA, "--field", "FIRST_NAME=[b]Ada", "--variable", "URL=?a=b")

    (message,) = account.outbox
    assert (message.api, message.variables) == (api, {"URL": "?a=b"})
    assert f"member {message.riid}" in printed
    assert "[b]Ada" in run("member", "CONTACTS", ADA)
    by_id = run(
        "member", "CONTACTS", str(message.riid), "--by=riid_", "--field=first_name", "--json"
    )
    assert json.loads(by_id) == [{"RIID_": str(message.riid), "FIRST_NAME": "[b]Ada"}]
    assert account.open_sessions == 0


def test_an_sms_goes_to_the_digits_of_a_number(account):
    run("send", "Reminder", "+1 (202) 555-0100", "--sms", "us")
    assert [(message.channel, message.to) for message in account.outbox] == [("sms", "12025550100")]


def test_a_send_whose_answer_is_lost_says_so_and_is_not_repeated(account):
    account.inject("lost_answer")
    with pytest.raises(CommandError, match="may have been sent"):
        run("send", "Welcome", ADA)
    assert len(account.outbox) == 1


@pytest.mark.parametrize(
    ("command", "complaint"),
    [
        ("send Welcome nobody", "not an email address"),
        (f"send Welcome {ADA} --no-merge", "NO_RECIPIENT_FOUND"),
        (f"send Welcome {ADA} --field FIRST_NAME", "NAME=VALUE"),
        (f"send Welcome {ADA} --field email_address_=bob@example.com", "twice"),
        (f"member CONTACTS {ADA}", "No member"),
        (f"member Missing {ADA}", "no list"),
        (f"member CONTACTS {ADA} --by FIRST_NAME", "matched on one of"),
        ("launch Welcome --yes --proof=", "takes an email address"),
        ("report --since 2026-03-02 --until 2026-03-01", "after its end"),
        ("report --csv --json", "one of"),
        ("lists --stack prod", "needs --install"),
    ],
)
def test_bad_input_names_its_cause(account, command, complaint):
    with pytest.raises(CommandError, match=complaint):
        run(*command.split())
    assert account.outbox == []


def test_a_missing_campaign_is_named():
    with pytest.raises(NotFound, match="Missing"):
        run("send", "Missing", ADA)


def test_missing_or_wrong_credentials_stop_a_command(account, monkeypatch):
    monkeypatch.setenv("RESPONSYS_PASSWORD", "wrong")
    with pytest.raises(NotAuthorised):
        run("report")
    assert account.failed_logins == 1
    monkeypatch.delenv("RESPONSYS_PASSWORD")
    with pytest.raises(CommandError, match="set RESPONSYS_PASSWORD"):
        run("lists")


def test_certificates_are_read_from_files(account, monkeypatch, tmp_path):
    issued = account.issue_certificates()
    (tmp_path / "key").write_text(issued.client_private_key)
    (tmp_path / "server").write_text(issued.server_certificate)
    monkeypatch.delenv("RESPONSYS_PASSWORD")
    monkeypatch.setenv("RESPONSYS_SERVER_CERTIFICATE_FILE", str(tmp_path / "server"))
    monkeypatch.setenv("RESPONSYS_PRIVATE_KEY_FILE", str(tmp_path / "key"))
    assert "CONTACTS" in run("lists")

    monkeypatch.setenv("RESPONSYS_PRIVATE_KEY_FILE", issued.client_private_key)
    with pytest.raises(CommandError, match="readable file") as raised:
        run("lists")
    assert "BEGIN" not in str(raised.value)


def test_a_launch_needs_a_yes_and_is_followed_to_its_end(account):
    account.add_member(ADA)
    run("launch", "Welcome", answer="n\n")
    assert account.launches == []

    printed = run("launch", "Welcome", answer="y\n")

    assert printed.endswith(f"Launch {account.launches[0].id}: DONE\n")
    assert ([message.to for message in account.outbox], account.open_sessions) == ([ADA], 0)


def test_a_proof_goes_only_to_its_address(account):
    account.add_member(ADA)
    run("launch", "Welcome", "--proof", "me@example.com")
    assert [message.to for message in account.outbox] == ["me@example.com"]


def test_following_an_aborted_launch_fails(account):
    run("launch", "Welcome", "--yes", "--no-wait")
    account.launches[0].state = "SYSTEM_ABORT"
    with pytest.raises(CommandError, match="SYSTEM_ABORT"):
        run("follow", str(account.launches[0].id))


def test_a_report_is_a_table_csv_or_json(account):
    today = date.today()
    account.add_report_rows("sms", today, campaign="=1+1", sent=7)
    account.add_report_rows("sms", today - timedelta(40), campaign="Old", revenue=2.5)
    whole = ("report", "--channel", "sms", "--since", str(today - timedelta(45)))

    table = run("report", "--channel", "sms").splitlines()
    assert [line.split()[1] for line in table] == ["Campaign", "=1+1"]
    rows = csv.DictReader(run(*whole, "--csv").splitlines())
    assert [(row["campaign"], row["revenue"]) for row in rows] == [("Old", "2.5"), ("'=1+1", "")]
    assert [row["sent"] for row in json.loads(run(*whole, "--campaign", "=1+1", "--json"))] == [7]
