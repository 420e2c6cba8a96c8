"""A command that is stopped tidies up, and says what it leaves behind."""

import os
import pty
import signal
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest

from elqrelay_tools.cli import main, responsys
from elqrelay_tools.cli.stopping import stoppable
from elqrelay_tools.simulators.responsys import ResponsysSimulator
from tests.eloqua import world
from tests.support.signals import default_handlers, when  # noqa: F401

pytestmark = pytest.mark.usefixtures("default_handlers")

ADA = "ada@example.com"
STOPS = [signal.SIGINT, signal.SIGTERM, signal.SIGHUP]
EXPORT = ["eloqua", "export", "contacts", "--field", "Id", "-o", "a.csv"]


@pytest.fixture(scope="module")
def simulator():
    with ResponsysSimulator(time_scale=0.005) as simulator:
        yield simulator


@pytest.fixture(scope="module")
def eloqua():
    with world.simulator() as simulator:
        yield simulator


@pytest.fixture(autouse=True)
def environment(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    for name in [name for name in os.environ if name.startswith(("ELOQUA_", "RESPONSYS_"))]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("ELQRELAY_TRUSTED_HOSTS", "127.0.0.1")


@pytest.fixture
def account(simulator, monkeypatch):
    account = simulator.add_account(f"api{len(simulator.accounts)}", "secret")
    login = {"LOGIN_URL": simulator.url, "USER": account.user, "PASSWORD": "secret"}
    for name, value in login.items():
        monkeypatch.setenv(f"RESPONSYS_{name}", value)
    monkeypatch.setattr(responsys, "PATIENCE", replace(responsys.PATIENCE, grace=0.05, total=0.3))
    yield account
    account.clear_faults()


@pytest.fixture
def site(eloqua, monkeypatch):
    site = world.new_site(eloqua)
    site.generate_contacts(3)
    login = {"LOGIN_URL": eloqua.url, "SITE": site.name, "USER": site.user}
    for name, value in (login | {"PASSWORD": site.password}).items():
        monkeypatch.setenv(f"ELOQUA_{name}", value)
    monkeypatch.setattr("elqrelay.eloqua.bulk.FIRST_POLL", 0.02)
    eloqua.requests.clear()
    return site


@pytest.fixture
def command(monkeypatch, capsys):
    def command(*arguments, stop=signal.SIGTERM, once=lambda: False):
        """The exit status, and what went to standard error."""
        monkeypatch.setattr(sys, "argv", ["elqrelay", *arguments])
        monkeypatch.setattr(sys, "excepthook", sys.excepthook)  # Typer replaces it.
        with when(once, lambda: os.kill(os.getpid(), stop)), pytest.raises(SystemExit) as ended:
            main()
        return ended.value.code, capsys.readouterr().err

    return command


def is_polled(eloqua):
    return any("/syncs/" in each.path for each in list(eloqua.requests))


@pytest.mark.parametrize("stop", STOPS)
def test_a_stopped_export_leaves_no_file_and_resumes(eloqua, site, command, stop):
    held = eloqua.faults.syncs(hold=True)
    status, said = command(*EXPORT, stop=stop, once=lambda: is_polled(eloqua))
    assert (status, list(Path().iterdir())) == (128 + stop, [])
    held.release()
    assert command(*EXPORT, "--resume", said.split("--resume ")[1].split()[0])[0] == 0
    assert (Path("a.csv").read_text().split(), len(site.syncs)) == (["Id", "1", "2", "3"], 1)


def test_an_export_whose_terminal_closes_leaves_no_file(eloqua, site):
    held = eloqua.faults.syncs(hold=True)
    terminal, device = pty.openpty()
    script = "import os; os.login_tty(0); from elqrelay_tools.cli import main; main()"
    with subprocess.Popen([sys.executable, "-c", script, *EXPORT], stdin=device) as process:
        os.close(device)
        try:
            while not is_polled(eloqua):
                os.read(terminal, 4096)  # The progress bar is redrawn all the time.
            assert len(list(Path().iterdir())) == 1
        finally:
            os.close(terminal)
    held.release()
    assert (process.returncode, list(Path().iterdir())) == (129, [])


def test_an_ignored_signal_stays_ignored_and_a_second_one_spares_the_tidying():
    steps = []

    def work():
        try:
            signal.raise_signal(signal.SIGHUP)
            steps.append("worked")
            signal.raise_signal(signal.SIGTERM)
        finally:
            signal.raise_signal(signal.SIGTERM)
            steps.append("tidied")

    signal.signal(signal.SIGHUP, signal.SIG_IGN)
    with pytest.raises(SystemExit, match="143"), stoppable():
        work()
    assert steps == ["worked", "tidied"]


@pytest.mark.parametrize(("stop", "api"), list(zip(STOPS, ["rest", "async", "soap"], strict=True)))
def test_a_send_stopped_while_waiting_may_have_gone(account, command, monkeypatch, stop, api):
    monkeypatch.setenv("RESPONSYS_API", api)
    account.inject("hold_answer")
    status, said = command(
        "responsys", "send", "Welcome", ADA, stop=stop, once=lambda: account.outbox
    )
    assert (status, "may have been sent" in said) == (128 + stop, True)


def test_a_queued_send_that_cannot_be_followed_may_have_gone(account, command, monkeypatch):
    monkeypatch.setenv("RESPONSYS_API", "async")
    account.inject("maintenance", "poll", times=1000)
    status, said = command("responsys", "send", "Welcome", ADA)
    assert (status, "may have been sent" in said) == (1, True)


def test_a_launch_stopped_before_its_answer_may_have_begun(account, command):
    account.inject("hold_answer", "launchCampaign")
    status, said = command("responsys", "launch", "Welcome", "--yes", once=lambda: account.launches)
    assert (status, "may have launched" in said) == (143, True)


def test_a_launch_stopped_later_says_how_to_follow_it(account, command):
    held = account.hold("getLaunchStatus")
    status, said = command("responsys", "launch", "Welcome", "--yes", once=lambda: held.calls)
    assert (status, f"follow {account.launches[0].id}" in said) == (143, True)
