import csv
import json
import signal
import subprocess
import sys
import time
from datetime import UTC, datetime
from pathlib import Path

import pytest
from typer.testing import CliRunner

from elqrelay.errors import NotAuthorised, Unavailable
from elqrelay_tools.cli import cli
from elqrelay_tools.cli.terminal import CommandError
from tests.eloqua import world
from tests.eloqua.world import column
from tests.tools.cli.eloqua_site import eloqua, site  # noqa: F401


def run(*arguments, status=0):
    result = CliRunner().invoke(cli, [str(a) for a in arguments], catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result


def load(text, *flags, entity="contacts", status=0, encoding="utf-8"):
    Path("in.csv").write_text(text, encoding)
    return run("eloqua", "import", entity, "in.csv", *flags, status=status)


def export(*flags, entity="contacts"):
    return run("eloqua", "export", entity, *flags)


def read_csv(name):
    with open(name, encoding="utf-8", newline="") as file:
        return list(csv.reader(file))


def test_an_untidy_file_is_imported_by_display_and_internal_names(site):
    header = " email  ADDRESS;c_firstname;PLZ;Joined;Score"
    text = f"Spring leads\n\n{header}\na@example.com;Zoë;01234;25.12.2026;1,5\n"
    result = load(text, "--map", "plz=Zip or Postal Code", encoding="cp1252")
    row = site.contacts.row(site.contacts.ids()[0])
    assert (row["C_FirstName"], row["C_Zip_Postal"], float(row["C_Score"])) == ("Zoë", "01234", 1.5)
    assert row["C_Joined"].startswith("2026-12-25")
    assert "Imported 1 of 1 rows" in result.stdout
    assert "Read as cp1252" in result.stderr


def test_rejected_rows_go_to_a_file_with_their_line_and_reason(site):
    lines = [
        "Email Address,Joined",
        "a@example.com,soon",
        "",
        "b@example.com,",
        "=bad,",
        ",2026-01-01",
    ]
    result = load("\n".join([*lines, "Total,"]), "--json", status=3)
    assert read_csv("in.rejects.csv") == [
        ["line", "reason", "Email Address", "Joined"],
        ["2", "Joined is not a date: soon", "a@example.com", "soon"],
        ["5", "Invalid email address. (Email Address) ELQ-00002", "'=bad", ""],
        ["6", "Email Address is blank", "", "2026-01-01"],
        ["7", "The last row looks like a total. If it is a record, move it up.", "Total", ""],
    ]
    summary = json.loads(result.stdout)
    assert (summary["imported"], summary["rejected"]) == (1, 4)
    assert column(site.contacts, "C_EmailAddress") == ["b@example.com"]


@pytest.mark.parametrize(
    ("heading", "value", "message", "flags"),
    [
        ("Joined", "03/04/2026", "line 2 could be .*--date-order", ["--date-order", "dmy"]),
        ("Score", '"1,234"', "line 2 could be .*--decimal-mark", ["--decimal-mark", "."]),
        ("Cty", "x", "did you mean 'City'.*--map 'Cty=FIELD'", ["--map", "Cty=City"]),
        ("Notes", "x", "matches no field.*--skip 'Notes'", ["--skip-unknown"]),
        ("Twin", "x", "C_Twin1.* and .*C_Twin2.*--map", ["--map", "Twin=C_Twin2"]),
        ("C_EmailAddress", "x", "both fill 'Email Address'.*--skip '#2'", ["--skip", "#2"]),
        ("Date Created", "2026-01-01", "read-only.*--skip", ["--skip", "date created"]),
    ],
)
def test_doubt_stops_the_import_until_the_named_flag_settles_it(
    site, heading, value, message, flags
):
    for name in ("C_Twin1", "C_Twin2"):
        site.add_field(site.contacts, name, "Twin")
    text = f"Email Address,{heading}\na@example.com,{value}\n"
    with pytest.raises(CommandError, match=message):
        load(text)
    assert site.counts["definitions"] == 0
    load(text, *flags)
    assert len(site.contacts.ids()) == 1


@pytest.mark.parametrize(
    ("entity", "flags", "message"),
    [
        ("contacts", [], "No column fills 'Email Address'"),
        ("contacts", ["--map", "Town=City"], "--map names 'Town', but the columns are 'City'"),
        ("contacts", ["--map", "City"], "--map takes COLUMN=FIELD"),
        ("contacts", ["--match", "City", "--rejects", "no/such.csv"], "Cannot write"),
        ("contacts", ["--match", "City", "--rejects", "in.csv"], "must not be the file"),
        ("contacts", ["--match", "City", "--priority", "x"], "must be one of 'CRM'"),
        ("contacts", ["--feeder", "12"], "not a GUID"),
        ("contacts", ["--encoding", "klingon"], "not an encoding"),
        ("contacts", ["--stack", "prod"], "--stack needs --install"),
        ("email-addresses", [], "Pass --mark"),
        ("activities/EmailOpen", [], "no imports"),
        ("people", [], "not an entity"),
    ],
)
def test_bad_arguments_are_explained_and_nothing_is_uploaded(site, entity, flags, message):
    with pytest.raises(CommandError, match=message):
        load("City\nOslo\n", *flags, entity=entity)
    assert site.counts["definitions"] == 0


def test_a_heading_alone_never_opts_anyone_back_in(eloqua):
    listed = {"Email Address": world.EMAIL, "Subscribed": "{{Contact.Email.IsSubscribed}}"}
    items = [{"name": name, "statement": statement} for name, statement in listed.items()]
    eloqua.faults.respond("GET", "/fields", 200, body={"items": items})
    with pytest.raises(CommandError, match="can opt people back in"):
        load("Email Address,Subscribed\na@example.com,1\n")


def test_a_dry_run_shows_what_would_be_sent_and_sends_nothing(site):
    result = load("c_emailaddress,joined\na@example.com,3 Apr 2026\n", "--dry-run", "--json")
    assert json.loads(result.stdout)["first"] == [
        {"Email Address": "a@example.com", "Joined": "2026-04-03 00:00:00"}
    ]
    assert "Would upload 0 of 1" in load("Email Address,City\n,Oslo", "--dry-run", status=3).stdout
    assert (site.counts["definitions"], list(Path().iterdir())) == (0, [Path("in.csv")])


def test_a_failure_midway_says_how_far_it_got_and_keeps_the_rejects(eloqua, monkeypatch):
    monkeypatch.setattr("elqrelay.eloqua.uploads.MAX_BYTES", 50)
    eloqua.faults.syncs("success")
    eloqua.faults.syncs("error")
    Path("in.csv").write_text("Email Address\nbad\nb@example.com\nc@example.com\nd@example.com\n")
    result = CliRunner().invoke(cli, ["eloqua", "import", "contacts", "in.csv"])
    assert "failed" in str(result.exception)
    assert "rows up to line 3" in result.stderr
    assert [row[0] for row in read_csv("in.rejects.csv")] == ["line", "2"]


def test_rows_can_be_fed_to_a_campaign_and_added_to_a_list(site):
    step, members = site.add_step("feeder"), site.add_asset("ContactList", "Leads")
    step.activate()
    load("Email Address\na@example.com\nb@example.com\n", "--feeder", step.id, "--list", members.id)
    assert step.fed == sorted(members.members) == list(site.contacts.ids())


def test_a_custom_object_needs_a_field_to_match_on_and_can_be_linked(site):
    [contact] = site.add_contacts([{"C_EmailAddress": "a@example.com"}])
    table = site.add_custom_object("Orders", ["Order", "Buyer"])
    text, entity = "Order,Buyer\n007,a@example.com\n", f"custom-objects/{table.id}"
    with pytest.raises(CommandError, match="--match"):
        load(text, entity=entity)
    load(text, "--match", "order", "--link", "Buyer=Email Address", entity=entity)
    linked = f"Contact={{{{CustomObject[{table.id}].Contact.Id}}}}"
    result = export("--field", "Order", "--field", linked, "-o", "-", "--json", entity=entity)
    assert json.loads(result.stdout) == {"Order": "007", "Contact": str(contact)}


def test_the_other_entities_import_with_no_more_flags_than_they_need(site):
    [contact] = site.add_contacts([{"C_EmailAddress": "a@example.com"}])
    campaign = site.add_campaign("Fair")
    load("Company Name,City\nAcme,Oslo\n", entity="accounts")
    load("Id,Name,Stage,Amount\nX1,Deal,Won,5\n", entity="opportunities")
    load("Opportunity Id,Email Address\nX1,a@example.com\n", entity="opportunity-contacts")
    load("Email Address\nb@example.com\n", "--mark", "bounced", entity="email-addresses")
    header = "Email Address,Campaign Id,Asset Name,Asset Type,Activity Type,Activity Date"
    row = f"a@example.com,{campaign.id},Fair,Show,Came,2026-01-02"
    load(f"{header}\n{row}\n", entity="external-activities")
    assert column(site.accounts, "M_City") == ["Oslo"]
    assert site.opportunity_contacts == {"X1": {contact}}
    assert site.address_statuses == {"b@example.com": {"bounced"}}
    assert "Came" in export("-o", "-", entity="external-activities").stdout


def test_an_export_is_safe_in_a_spreadsheet_unless_raw_and_imports_back_unchanged(site):
    site.add_contacts([{"C_EmailAddress": "a@example.com", "C_BusPhone": "+44 20"}])
    fields = ("--field", "Email Address", "--field", "business phone")
    export(*fields, "--raw", "-o", "raw.csv")
    export(*fields, "-o", "out.csv")
    assert read_csv("raw.csv")[1] == ["a@example.com", "+44 20"]
    assert read_csv("out.csv") == [
        ["Email Address", "business phone"],
        ["a@example.com", "'+44 20"],
    ]
    run("eloqua", "import", "contacts", "out.csv")
    assert column(site.contacts, "C_BusPhone") == ["+44 20"]


def test_where_and_filter_both_narrow_an_export(site):
    people = [("O'Neil", "Oslo"), ("O'Neil", "Rome"), ("Ito", "Oslo"), ("Ito", "Bern")]
    site.add_contacts({"C_LastName": name, "C_City": city} for name, city in people)
    either = " OR ".join(f"'{world.CITY}' = '{city}'" for city in ("Oslo", "Bern"))
    result = export("--where", "Last Name=O'Neil", "--filter", either, "-o", "out.jsonl", "--json")
    row = json.loads(Path("out.jsonl").read_text())
    assert (row["Last Name"], row["City"]) == people[0]
    assert json.loads(result.stdout) == {"rows": 1, "output": "out.jsonl"}


def test_activities_are_exported_between_two_times(site):
    site.generate_activities(
        "EmailOpen", 10, datetime(2026, 1, 1, 12, tzinfo=UTC), datetime(2026, 1, 11, 12, tzinfo=UTC)
    )
    bounds = ("--since", "2026-01-03", "--until", "2026-01-06")
    export(*bounds, "--field", "Id", "-o", "out.csv", entity="activities/emailopen")
    assert read_csv("out.csv") == [["Id"], ["3"], ["4"], ["5"]]


def test_an_interrupted_export_leaves_no_file_and_resumes_without_a_new_sync(eloqua, site):
    site.generate_contacts(3)
    fault = eloqua.faults.respond("GET", "/data", 503, times=None)
    result = CliRunner().invoke(
        cli, ["eloqua", "export", "contacts", "--field", "Id", "-o", "a.csv"]
    )
    assert isinstance(result.exception, Unavailable)
    assert list(Path().iterdir()) == []
    fault.release()
    export("--resume", result.stderr.split("--resume ")[1].split()[0], "-o", "a.csv")
    assert (read_csv("a.csv"), len(site.syncs)) == ([["Id"], ["1"], ["2"], ["3"]], 1)


def test_ctrl_c_during_an_export_leaves_no_file(eloqua, site):
    eloqua.faults.syncs(hold=True)
    # A test run in the background inherits an ignored SIGINT, so the handler is put back.
    main = "from signal import *; signal(SIGINT, default_int_handler); "
    main += "from elqrelay_tools.cli import main; main()"
    command = [sys.executable, "-c", main, "eloqua", "export", "contacts", "-o", "a.csv"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as p:
        while p.poll() is None and not any("/syncs/" in r.path for r in list(eloqua.requests)):
            time.sleep(0.02)
        p.send_signal(signal.SIGINT)
        assert "--resume /syncs/" in p.communicate(timeout=30)[1]
    assert (p.returncode != 0, list(Path().iterdir())) == (True, [])


def test_fields_are_listed_with_an_access_token_too(site, monkeypatch):
    monkeypatch.delenv("ELOQUA_PASSWORD")
    with pytest.raises(CommandError, match="set ELOQUA_PASSWORD"):
        run("eloqua", "fields")
    monkeypatch.setenv("ELOQUA_ACCESS_TOKEN", site.issue_tokens()["access_token"])
    assert world.EMAIL in run("eloqua", "fields").stdout
    listed = json.loads(run("eloqua", "fields", "accounts", "--json").stdout)
    assert listed[0]["internal_name"] == "M_CompanyName"
    site.expire_tokens()
    with pytest.raises(NotAuthorised, match="ELOQUA_ACCESS_TOKEN"):
        run("eloqua", "fields")


def test_a_report_is_filtered_and_printed_as_csv(site):
    site.reports["campaignAnalysis/campaign"] = [
        {"eloquaCampaignId": n, "campaignName": f"={n}"} for n in range(4)
    ]
    flags = ("--select", "campaignName", "--filter", "eloquaCampaignId gt 1")
    result = run("eloqua", "report", "campaignAnalysis/campaign", *flags)
    assert result.stdout.split() == ["campaignName", "'=2", "'=3"]


def test_the_app_goes_into_maintenance_and_comes_back(eloqua):
    assert run("app", "maintenance").stdout == "Maintenance\n"
    assert eloqua.app.status == "Maintenance"
    assert json.loads(run("app", "status", "--json").stdout)["status"] == "Maintenance"
    assert world.SECRET not in run("app", "up", "--json").output
    assert eloqua.app.status == "Up"


def test_app_logs_hide_bodies_unless_asked_and_can_show_only_failures(eloqua):
    calls = [
        {"requestUrl": f"/{status}", "responseCode": status, "details": {"requestBody": "ada@"}}
        for status in (204, 500, None)
    ]
    eloqua.faults.respond("GET", "/logs", 200, body={"items": calls}, times=3)
    assert "ada@" in run("app", "logs", "--details").stdout
    assert "/204" in run("app", "logs").stdout
    assert json.loads(run("app", "logs", "--failed", "--json").stdout) == [
        {"requestUrl": "/500", "responseCode": 500},
        {"requestUrl": "/None", "responseCode": None},
    ]
