"""The scheduled function and a real SFTP server."""

import subprocess
from unittest import mock

import paramiko
import pytest

from elqrelay_tools.simulators.responsys.feed import keys, sftp_folder
from tests.intake.feedback.openssh import openssh_server
from tests.support.inprocess.aws import stored
from tests.support.loop import ADA, BOB, DAY, HOUR

pytestmark = pytest.mark.slow


def reach(loop, type):
    return next(each for each in loop.status["types"] if each["type"] == type)


def test_new_files_are_read_once_and_left_where_they_are(loop):
    assert loop.stack.responsys.sftp.fingerprint in loop.connect()
    loop.mail(ADA, BOB)
    loop.feed.opt_out(BOB)
    loop.fetch(zipped=True)
    loop.wait(HOUR)
    assert (loop.unsubscribed, loop.events(ADA)) == ({BOB}, ["sent"])
    assert (sorted(loop.feed.reads), loop.feed.tampering) == (sorted(loop.feed.files), [])
    assert "SENT" in loop.command("feedback", "status")


def test_it_reads_from_opensshs_own_server(loop):
    loop.mail(ADA, BOB)
    loop.feed.opt_out(BOB)
    files = loop.export(zipped=True, ready="ready")
    with openssh_server(loop.folder) as server:
        login = {"key": server.private_key, "port": server.port, "user": server.user}
        assert "ssh-ed25519 SHA256:" in loop.connect("--folder", server.folder, **login)
    assert (loop.unsubscribed, loop.events(ADA)) == ({BOB}, ["sent"])
    assert all(each.exists() for each in files)


def test_the_fingerprint_can_be_of_any_of_the_servers_keys(loop):
    with openssh_server(loop.folder) as server:
        listed = subprocess.check_output(["ssh-keygen", "-lf", server.rsa_host_key], text=True)
        login = {"key": server.private_key, "port": server.port, "user": server.user}
        options = "--folder", server.folder, "--host-key", listed.split()[1]
        assert f"ssh-rsa {listed.split()[1]}" in loop.connect(*options, **login)
        assert "Connected" in loop.connect(**login)  # which keeps the folder


def test_the_key_is_sealed_and_goes_with_the_connection(loop):
    loop.connect()
    everything = stored(loop.stack, loop.install)
    assert "127.0.0.1" in everything
    assert loop.feed.private_key.splitlines()[2].lower() not in everything
    loop.command("feedback", "disconnect")
    loop.fetch()
    assert (loop.feed.reads, loop.stack.store.vault.get(loop.install, "sftp")) == ([], None)


@pytest.mark.parametrize(
    ("options", "login", "problem"),
    [
        (["--host", "files.example.com"], {}, "neither an Oracle host nor a trusted host"),
        (["--host", "sftp://127.0.0.1"], {}, "Give the host's name alone"),
        (["--host-key", "SHA256:" + "A" * 43], {}, "The SFTP server's host key is SHA256:"),
        (["--folder", "upload"], {}, "The user has no folder upload"),
        ([], {"key": keys.generate().private}, "does not take this key"),
        ([], {"key": keys.generate().public}, "not an RSA, ECDSA or Ed25519 key"),
    ],
)
def test_a_server_that_does_not_work_is_not_stored(loop, options, login, problem):
    assert problem in loop.connect(*options, **login)
    assert loop.status["server"] == ""


def test_a_changed_host_key_stops_the_feed_until_it_is_given(loop):
    sftp = loop.stack.responsys.sftp
    loop.connect()
    sftp.change_host_key()
    loop.fetch()
    assert (sftp.fingerprint in loop.status["problem"], loop.feed.reads) == (True, [])
    assert "host key is" in loop.connect()
    loop.connect("--host-key", sftp.fingerprint)
    loop.wait(HOUR)
    assert (loop.status["problem"], reach(loop, "OPEN")["files"]) == ("", 1)


def test_an_outage_is_shown_and_then_made_up(loop):
    loop.connect()
    loop.mail(ADA)
    loop.feed.opt_out(ADA)
    with loop.account.maintenance():
        with loop.stack.responsys.sftp.refusing_connections():
            loop.fetch("OPT_OUT")  # whose campaign only Responsys can name
            assert "The SFTP connection to 127.0.0.1" in loop.status["problem"]
        loop.wait(HOUR)
        assert loop.unsubscribed == set()
    loop.wait(HOUR)
    assert (loop.status["problem"], loop.unsubscribed) == ("", {ADA})


def test_a_file_that_is_still_growing_waits(loop):
    loop.connect()
    loop.mail(ADA, BOB)
    ((name, data),) = loop.feed.export("SENT").items()
    for size in range(len(data) - 5, len(data) + 1):
        loop.feed.put(name, data[:size])
        assert loop.feed.reads == []
        loop.wait(600)
    loop.wait(600)
    assert (loop.feed.reads, reach(loop, "SENT")["rows"]) == ([name], 2)


@pytest.mark.parametrize("extension", ["ready", "txt.done"])
def test_where_the_job_writes_ready_files_one_without_waits(loop, extension):
    loop.feed.export("SENT", ready=extension)
    loop.connect()
    assert reach(loop, "SENT")["files"] == 1
    _, ready = loop.feed.export("SENT", ready=extension)
    del loop.feed.files[ready]
    loop.wait(HOUR)
    assert reach(loop, "SENT")["files_waiting"] == 1
    loop.feed.put(ready, b"0")
    loop.wait(600)
    assert reach(loop, "SENT")["files"] == 2


@pytest.mark.parametrize("zipped", [False, True])
def test_a_long_file_is_resumed_across_invocations(loop, zipped):
    addresses = [f"person{n}@example.com" for n in range(50)]
    loop.mail(*addresses)
    loop.feed.export("SENT", zipped=zipped, ready="ready")
    loop.stack.invocations.clear()
    loop.stack.aws.before_call = lambda operation, request: loop.skip(operation == "query")
    with mock.patch("elqrelay.intake.feedback.loading.OWN_ROWS_AT_ONCE", 10):
        loop.connect()
    assert len(loop.feed.reads) > 1
    assert (reach(loop, "SENT")["rows"], loop.funnel()) == (50, {"SENT": 50})


def test_a_folder_that_accounts_share_needs_the_accounts_number(loop):
    ((name, data),) = loop.feed.export("SENT", ready="").items()
    loop.feed.put(name.replace("1234", "99"), data)
    assert "several accounts (1234, 99)" in loop.connect()
    loop.connect("--account", "1234")
    loop.wait(HOUR)
    assert loop.feed.reads == [name]


def test_a_feed_is_silent_after_two_days_with_no_file(loop):
    loop.connect()
    loop.fetch()
    loop.wait(47 * HOUR, sweep_every=DAY)
    assert not loop.status["is_silent"]
    loop.skip(2 * HOUR)
    assert loop.status["is_silent"]
    loop.fetch()
    assert not loop.status["is_silent"]


def test_an_uninstall_ends_the_fetching(loop):
    loop.connect()
    loop.site.uninstall()
    loop.fetch()
    assert loop.feed.reads == []


def test_one_type_that_stays_unread_is_silence_too(loop):
    loop.connect()
    loop.feed.export("OPT_OUT", encrypted=True)
    for _ in range(2):
        loop.skip(DAY)
        loop.fetch("SENT")
    assert loop.status["is_silent"]


@pytest.mark.parametrize("stray", ["20261224_orders_20261224_120000.csv", "Open orders.csv"])
def test_other_systems_files_are_passed_over(loop, stray):
    loop.connect()
    loop.feed.put(stray, b"a,b\n1,2\n")
    loop.fetch("SENT")
    assert [(each["type"], each["files"]) for each in loop.status["types"]] == [("SENT", 1)]


def test_a_file_that_the_server_fails_on_stops_no_other(loop):
    loop.connect()
    loop.mail(ADA)
    loop.feed.put(old := "1234_LAUNCH_STATE_20240101_000000.txt", b"x")
    real = sftp_folder.ReadOnlyFolder.open

    def failing(folder, path, *more):
        return paramiko.SFTP_FAILURE if old in path else real(folder, path, *more)

    with mock.patch.object(sftp_folder.ReadOnlyFolder, "open", failing):
        loop.fetch()
    assert (loop.events(ADA), old in loop.status["problem"]) == (["sent"], True)


@pytest.mark.parametrize("error", [TimeoutError, EOFError, OSError])
@pytest.mark.parametrize("nth", [1, 2, 3])
def test_a_read_that_fails_is_not_taken_for_a_damaged_zip(loop, error, nth):
    loop.connect()
    loop.mail(ADA)
    real, reads = paramiko.SFTPFile.readv, []

    def failing(file, chunks):
        reads.append(chunks)
        if len(reads) == nth:
            raise error
        return real(file, chunks)

    with mock.patch.object(paramiko.SFTPFile, "readv", failing):
        loop.fetch("SENT", zipped=True)
        loop.wait(1500)
    assert (loop.events(ADA), len(reads) > nth) == (["sent"], True)


def test_a_damaged_zip_that_is_copied_again_is_read(loop):
    loop.connect()
    loop.mail(ADA)
    ((name, data),) = loop.feed.export("SENT", zipped=True).items()
    for content in (data[:-60] + bytes(60), data):
        assert loop.events(ADA) == []
        loop.feed.put(name, content)
        loop.wait(1500)
    assert loop.events(ADA) == ["sent"]


def test_a_mended_copy_stands_for_the_servers_own(loop):
    loop.connect()
    loop.mail(ADA)
    ((name, data),) = loop.feed.export("SENT").items()
    loop.feed.put(name, data.split(b"\n", 1)[1])
    loop.wait(1500)
    assert "no header" in loop.status["unreadable"][0]["problem"]
    loop.load(*loop.write({name: data}))
    loop.wait(1500)
    assert (loop.status["unreadable"], loop.events(ADA)) == ([], ["sent"])


def test_a_file_that_was_loaded_unpacked_is_not_fetched_as_well(loop):
    ((name, data),) = loop.feed.export("SENT", zipped=True).items()
    loop.load(*loop.write({name.removesuffix(".zip"): data}))
    loop.connect()
    loop.wait(1500)
    assert (loop.feed.reads, reach(loop, "SENT")["files"]) == ([], 1)
    assert loop.load(*loop.write({name: data}))["files"][0]["result"] == "read before"


def test_a_file_is_forgotten_only_after_it_has_left_the_server(loop):
    def expiring():
        return {
            each.name
            for each in loop.stack.store.feeds.files(loop.install).values()
            if each.expires
        }

    loop.connect()
    loop.mail(ADA)
    loop.fetch("SENT", "OPEN")
    gone, stays = sorted(loop.feed.files)
    assert expiring() == set()
    data = loop.feed.files.pop(gone)
    loop.wait(HOUR)
    assert expiring() == {gone}
    loop.feed.put(gone, data)
    loop.wait(HOUR)
    assert (expiring(), sorted(loop.feed.reads)) == (set(), [gone, stays])


def test_a_file_of_opt_outs_or_bounces_is_never_forgotten(loop):
    loop.connect()
    loop.mail(ADA, BOB)
    loop.feed.opt_out(ADA)
    loop.feed.bounce(BOB)
    loop.fetch()
    loop.feed.files.clear()
    loop.wait(HOUR)
    files = loop.stack.store.feeds.files(loop.install).values()
    assert {each.type for each in files if not each.expires} == {"OPT_OUT", "COMPLAINT", "BOUNCE"}
