"""What `elqrelay eloqua import` stores and reports, for awkward files and when it is stopped."""

import csv
import itertools
import json
import signal
import subprocess
import sys
import time
from concurrent.futures import Future
from pathlib import Path

import pytest
from typer.testing import CliRunner

from elqrelay.eloqua.bulk import Bulk
from elqrelay_tools.cli import cli
from tests.eloqua.world import column
from tests.tools.cli.eloqua_site import eloqua, site  # noqa: F401
from tests.tools.tables.files import as_bytes, workbook

COMMAND = ["eloqua", "import", "contacts", "in.csv"]
PEOPLE = "Email Address,Joined\na@example.com,\nbad,\nc@example.com,soon\nd@example.com,\n"


def load(content, *flags):
    Path("in.csv").write_bytes(as_bytes(content))
    return CliRunner().invoke(cli, [*COMMAND, *flags])


def rejects():
    with open("in.rejects.csv", encoding="utf-8", newline="") as file:
        return {int(row["line"]): row["reason"] for row in csv.DictReader(file)}


def test_a_list_with_no_header_unsubscribes_its_first_person_too(site):
    text = "a@example.com\nb@example.com\n"
    flags = ("--map", "#1=Email Address", "--mark", "unsubscribed")
    assert "--no-header" in str(load(text, *flags).exception)
    assert "Imported 2 of 2" in load(text, *flags, "--no-header").stdout
    assert column(site.contacts, "C_EmailAddress") == ["a@example.com", "b@example.com"]


def test_a_workbooks_numbers_suit_their_fields_and_an_error_matters_only_where_it_is_used(site):
    header = ["Email Address", "Score", "Joined", "Zip or Postal Code", "City"]
    book = workbook(header, ["a@example.com", 2.125, 46085, 501, "#REF!"])
    book.active["D2"].number_format = "[$-409]00000"
    assert "line 2, column 5 holds the error #REF!" in str(load(book).exception)
    assert load(book, "--skip", "City", "--decimal-mark", ",").exit_code == 0
    row = site.contacts.row(site.contacts.ids()[0])
    assert (row["C_Score"], row["C_Joined"][:10]) == ("2.125", "2026-03-04")
    assert row["C_Zip_Postal"] == "00501"


@pytest.mark.parametrize("rule", ["always", "useFieldRule"])
@pytest.mark.parametrize(
    "content",
    [
        "Email Address,First Name,City\na@x.org,\nb@x.org,Bo,\nc@x.org\nbad,Di,\n",
        '\n{"Email Address": "a@x.org", "First Name": null}\n'
        '{"City": "", "Email Address": "b@x.org", "First Name": "Bo"}\n'
        '{"Email Address": "c@x.org"}\n{"Email Address": "bad", "City": ""}',
    ],
)
def test_a_missing_cell_leaves_its_field_alone_and_a_blank_one_empties_it(site, content, rule):
    old = {"C_FirstName": "Old", "C_City": "Oslo"}
    site.add_contacts({"C_EmailAddress": f"{name}@x.org", **old} for name in "abc")
    assert "Imported 3 of 4" in load(content, "--update-rule", rule).stdout
    assert column(site.contacts, "C_FirstName") == ["", "Bo", "Old"]
    assert column(site.contacts, "C_City") == ["Oslo", "", "Oslo"]
    assert list(rejects()) == [5]


def test_rows_that_a_spreadsheet_or_a_cut_has_damaged_are_rejected(site):
    lines = [
        "Email Address,Mobile Phone,City",
        "a@example.com,4.47701E+11,Oslo",
        "b@example.com,,#N/A",
        "c1e5@example.com,+47 1,#1 Town",
        "d@example.com,+4",
    ]
    assert load("\n".join(lines)).exit_code == 3
    assert column(site.contacts, "C_EmailAddress") == ["c1e5@example.com"]
    reasons = rejects()
    assert "Mobile Phone has been rounded" in reasons[2]
    assert "City holds a spreadsheet's error" in reasons[3]
    assert "cut short" in reasons[5]


def test_a_row_that_eloqua_keeps_without_one_value_counts_as_imported(site):
    text = f"Email Address,City\na@example.com,{'x' * 5000}\nbad,Oslo\n"
    summary = json.loads(load(text, "--json").stdout)
    assert (summary["imported"], summary["incomplete"], summary["rejected"]) == (1, 1, 1)
    assert rejects()[2].startswith("Imported, without City")
    assert "1 imported, without City" in load(text).stdout


def test_a_clean_run_removes_the_last_runs_rejects_and_no_other_file():
    clean = "Email Address\na@example.com\n"
    load(PEOPLE)
    load(clean, "--dry-run")
    assert list(rejects()) == [3, 4]
    load(clean)
    assert not Path("in.rejects.csv").exists()
    Path("notes.csv").write_text("mine")
    load(clean, "--rejects", "notes.csv")
    assert Path("notes.csv").read_text() == "mine"


@pytest.fixture
def interrupt(monkeypatch):
    """Ctrl-C comes just before the first call of a method."""

    def interrupt(name, owner=Bulk):
        def stop(*args, **kwargs):
            if next(calls) == 0:
                raise KeyboardInterrupt
            return method(*args, **kwargs)

        method, calls = getattr(owner, name), itertools.count()
        monkeypatch.setattr(owner, name, stop)

    monkeypatch.setattr("elqrelay.eloqua.loading.LAST_WAIT", 0.5)
    return interrupt


@pytest.mark.parametrize("during", ["wait", "rejects", "delete"])
def test_an_import_stopped_in_its_first_sync_accounts_for_it(site, interrupt, monkeypatch, during):
    monkeypatch.setattr("elqrelay.eloqua.uploads.MAX_BYTES", 70)
    monkeypatch.setattr("elqrelay.eloqua.loading.LAST_WAIT", 20)
    interrupt(during)
    result = load(PEOPLE.replace("c@example.com,soon", "c@example.com,"))
    assert "Imported 1 of 4 rows" in result.stderr
    assert "rows up to line 3" in result.stderr
    assert column(site.contacts, "C_EmailAddress") == ["a@example.com"]
    assert (result.exit_code, list(rejects()), site.definitions) == (130, [3], {})


@pytest.mark.parametrize("during", [("result", Future), ("_stage", Bulk)], ids=["define", "upload"])
def test_an_import_stopped_before_its_sync_says_that_nothing_went_in(
    site, interrupt, monkeypatch, during
):
    monkeypatch.setattr("elqrelay.eloqua.loading.LAST_WAIT", 20)
    interrupt(*during)
    summary = json.loads(load(PEOPLE, "--json").stdout)
    assert (summary["stopped"], summary["imported"], summary["unconfirmed"]) == (True, 0, 0)
    assert (site.syncs, site.counts["definitions"], site.definitions) == ([], 1, {})


def test_rows_in_a_sync_that_does_not_end_in_time_may_have_gone_in(eloqua, site, interrupt):
    eloqua.faults.syncs(hold=True)
    interrupt("wait")
    assert "3 more, from line 2 to line 5, were uploaded and may have" in load(PEOPLE).stderr
    assert (list(rejects()), site.definitions) == ([4], {})


def test_an_outage_says_what_is_unknown_and_what_is_left(eloqua):
    eloqua.faults.respond("GET", "/syncs/", 503, times=None)
    eloqua.faults.respond("DELETE", "/imports/", 503, times=None)
    result = load(PEOPLE)
    assert "may have gone in" in result.stderr
    assert "could not be deleted" in result.stderr


def test_a_sync_whose_start_lost_its_answer_is_found_and_not_repeated(eloqua, site):
    eloqua.faults.lose_answer("POST", "/syncs")
    assert "Imported 2 of 4" in load(PEOPLE).stdout
    assert (len(site.syncs), site.definitions) == (1, {})


def test_sigterm_lets_the_running_sync_end_and_reports_it(eloqua, site):
    held = eloqua.faults.syncs(hold=True)
    Path("in.csv").write_text(PEOPLE)
    command = [sys.executable, "-c", "from elqrelay_tools.cli import main; main()", *COMMAND]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        while process.poll() is None and not site.syncs:
            time.sleep(0.02)
        process.send_signal(signal.SIGTERM)
        assert "Stopping" in process.stderr.readline()
        held.release()
        assert "Imported 2 of 4 rows" in process.stderr.read()
    assert (process.returncode, list(rejects()), site.definitions) == (143, [3, 4], {})
