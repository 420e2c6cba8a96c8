"""The simulated event files: their rows, their formats, their SFTP server and their buttons."""

import csv
import io
import socket
import subprocess
import sys
import time
import zipfile
from contextlib import contextmanager
from unittest import mock

import paramiko
import pytest
import requests
import time_machine

from elqrelay_tools.local.stack import LocalStack
from elqrelay_tools.simulators.eloqua import EloquaSimulator
from tests.support.harness import eventually
from tests.tools.simulators.responsys.test_rest import ADA, BOB, WELCOME, Rest, merge

NOON = 1_546_516_800  # on 3 January 2019


@pytest.fixture
def rest(sim):
    rest = Rest(sim)
    rest(WELCOME, merge(ADA, BOB)).raise_for_status()
    return rest


@pytest.fixture
def feed(rest):
    return rest.account.feed


def rows(files, type, *columns):
    (data,) = (data for name, data in files.items() if name.startswith(f"1234_{type}_"))
    read = csv.DictReader(io.StringIO(data.decode()))
    return [tuple(row[column] for column in columns) for row in read]


@contextmanager
def connected(sim, private_key, user="api"):
    key = paramiko.Ed25519Key.from_private_key(io.StringIO(private_key))
    with paramiko.Transport(socket.create_connection(("127.0.0.1", sim.sftp.port))) as transport:
        transport.connect(username=user, pkey=key)
        assert transport.get_remote_server_key().fingerprint == sim.sftp.fingerprint
        yield transport.open_sftp_client()


def test_a_send_is_exported_once_with_the_listings_campaign_id(rest, feed):
    id = str(rest("/campaigns").json()["campaigns"][0]["id"])
    files = feed.export()
    assert len(files) == 10
    assert rows(files, "SENT", "EMAIL", "CAMPAIGN_ID") == [(ADA, id), (BOB, id)]
    assert rows(files, "LAUNCH_STATE", "CAMPAIGN_ID", "CAMPAIGN_NAME") == [(id, "Welcome")]
    assert all(data.count(b"\n") == 1 for data in feed.export().values())
    rest.account.outbox.clear()
    rest(WELCOME, merge(BOB, ADA, "cy@example.com"))
    assert len(rows(feed.export(), "SENT")) == 3
    assert len(rows(feed.export(again=True), "SENT")) == 5


def test_what_people_do_changes_the_member_and_waits_for_its_types_export(rest, feed):
    ada = rest.account.member(ADA)["RIID_"]
    feed.open(ADA.upper(), at=NOON)
    feed.bounce(ADA, forwarded_to="ada@example.org")
    feed.bounce(BOB, hard=False)
    feed.complain(BOB, campaign="")
    opens = rows(feed.export("OPEN"), "OPEN", "RIID", "CAMPAIGN_ID", "EVENT_CAPTURED_DT")
    assert opens == [(ada, "1001", "03-Jan-2019 12:00:00")]
    files = feed.export()
    assert rows(files, "BOUNCE", "EMAIL", "BOUNCE_TYPE") == [("ada@example.org", "H"), (BOB, "S")]
    assert rows(files, "COMPLAINT", "EMAIL", "CAMPAIGN_ID") == [(BOB, "")]
    assert [
        (member["EMAIL_PERMISSION_STATUS_"], member["EMAIL_DELIVERABILITY_STATUS_"])
        for member in rest.account.members()
    ] == [("I", "U"), ("O", "D")]
    with pytest.raises(ValueError, match="no member"):
        feed.click("nobody@example.com")


def test_merges_skips_and_texts_give_rows_of_their_own(rest, feed):
    rest.account.behaviour.opted_out = "skipped"
    rest(WELCOME, merge(ADA, updateOnMatch="REPLACE_ALL", defaultPermissionStatus="OPTOUT"))
    names = ["MOBILE_NUMBER_", "MOBILE_COUNTRY_"]
    text = merge(["447400123456", "GB"], names=names, matchColumnName1=names[0])
    rest("/campaigns/Reminder/sms", text).raise_for_status()
    feed.opt_in(ADA)
    feed.fail(BOB, reason='No "offer", sorry')
    files = feed.export()
    for type in ("OPT_OUT", "OPT_IN"):
        assert rows(files, type, "EMAIL", "CAMPAIGN_ID") == [(ADA, "")]
    assert rows(files, "SKIPPED", "EMAIL") == [(ADA,)]
    assert rows(files, "FAIL", "REASON") == [('No "offer", sorry',)]
    assert rows(files, "SMS_SENT", "MOBILE_NUMBER") == [("447400123456",)]


def test_the_jobs_options_shape_the_files_and_no_run_overwrites_another(feed):
    options = {"separator": "|", "quote": "", "header": False, "encoding": "utf-16"}
    with time_machine.travel(NOON, tick=False):
        feed.export("SENT", zipped=True, ready="ready", extra_columns=["TIER"], **options)
        (sealed,) = feed.export("SENT", again=True, encrypted=True).values()
    stem = "1234_SENT_20190103_12000"
    assert list(feed.files) == [f"{stem}0.txt.zip", f"{stem}0.ready", f"{stem}1.txt.gpg"]
    archive = zipfile.ZipFile(io.BytesIO(feed.files[f"{stem}0.txt.zip"]))
    first = archive.read(f"{stem}0.txt").decode("utf-16").splitlines()[0].split("|")
    assert (first[9], first[-1], feed.files[f"{stem}0.ready"]) == (ADA, "extra", b"2")
    assert sealed.startswith(b"\x85")
    assert ADA.encode() not in sealed


def test_a_scheduled_job_drops_empty_files_before_those_with_rows(feed):
    first = feed.export()
    with feed.scheduled(0.01, keep=12):
        eventually(lambda: first.keys() - feed.files.keys())
    assert len(feed.files) == 12
    assert [name.split("_")[1] for name in first if name in feed.files] == ["SENT", "LAUNCH"]


def test_sftp_lists_and_reads_by_a_moved_clock(sim, feed, tmp_path):
    (tmp_path / "large").write_bytes(bytes(range(256)) * 1000)
    with time_machine.travel(NOON, tick=False) as clock, mock.patch("time.monotonic", time.time):
        feed.put("a.txt", b"abc")
        with connected(sim, feed.private_key) as sftp:
            clock.shift(86_400)
            feed.put("b.txt", tmp_path / "large")
            listed = [(f.filename, f.st_size, f.st_mtime) for f in sftp.listdir_attr("download")]
            assert listed == [("a.txt", 3, NOON), ("b.txt", 256_000, NOON + 86_400)]
            with sftp.open("/download/b.txt") as file:
                assert list(file.readv([(25_601, 2)])) == [b"\x01\x02"]
            with pytest.raises(FileNotFoundError):
                sftp.stat("a.txt")
    assert feed.reads == ["b.txt"]


def test_sftp_refuses_changes_and_notes_them(sim, feed):
    feed.put("a", b"abc")
    with connected(sim, feed.private_key) as sftp:
        for change in (
            lambda: sftp.open("download/a", "w"),
            lambda: sftp.rename("download/a", "download/b"),
            lambda: sftp.remove("download/a"),
        ):
            with pytest.raises(PermissionError):
                change()
    assert feed.tampering == ["write download/a", "rename download/a", "remove download/a"]
    assert feed.files == {"a": b"abc"}


def test_sftp_takes_a_key_for_its_own_user_only_and_comes_back_from_an_outage(sim, feed):
    other, before = sim.add_account("other", "secret").feed, sim.sftp.fingerprint
    feed.put("a", b"")
    with pytest.raises(paramiko.AuthenticationException), connected(sim, other.private_key):
        pass
    with sim.sftp.refusing_connections(), pytest.raises(ConnectionRefusedError):
        socket.create_connection(("127.0.0.1", sim.sftp.port))
    sim.sftp.change_host_key()
    with sim.refusing_connections(), connected(sim, other.private_key, "other") as sftp:
        assert sftp.listdir("download") == []
    assert sim.sftp.fingerprint != before


def test_sftp_loads_late_and_is_silent_when_a_client_hangs_up():
    script = """
import socket, sys, time
from elqrelay_tools.simulators.responsys import ResponsysSimulator
with ResponsysSimulator() as sim:
    assert "paramiko" not in sys.modules
    socket.create_connection(("127.0.0.1", sim.sftp.port)).close()
    time.sleep(0.3)
"""
    ran = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (ran.returncode, ran.stderr) == (0, "")


def test_the_page_acts_as_a_recipient_and_shows_whom_eloqua_will_not_mail(sim):
    def press(action, **form):
        return requests.post(f"{local.eloqua.url}/console/{action}", data=form).text

    local = LocalStack()
    with EloquaSimulator("id", "secret") as eloqua:
        local.responsys, local.eloqua = sim, eloqua
        account = sim.accounts[local.open_to_newcomers()[0]]
        account.add_member(ADA)
        local.eloqua.outbox = lambda: [{"channel": "email", "campaign": "Welcome", "to": '"><i>'}]
        local.eloqua.add_site("Site").add_contacts([{"C_EmailAddress": "<b>", "bounced": True}])
        page = press("react", reaction="Opt out", to=ADA, campaign="Welcome")
        assert "no member" in press("react", reaction="Open", to=BOB, campaign="Welcome")
        assert "Wrote 10 event files" in press("export")
    assert rows(account.feed.files, "OPT_OUT", "EMAIL", "CAMPAIGN_ID") == [(ADA, "1001")]
    assert 'name="to" value="&#34;&gt;&lt;i&gt;"' in page
    assert '&lt;b&gt;</td><td><span class="tag errored">bounced' in page
    assert f"<td>{sim.sftp.port}</td>" in page
    assert account.feed.private_key in page
