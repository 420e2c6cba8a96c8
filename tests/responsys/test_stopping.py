"""However a run ends, its caller learns of every row that was or may have been sent."""

import os
import re
import signal
import subprocess
import sys
import threading
import time
from dataclasses import replace
from pathlib import Path

import pytest

from elqrelay.errors import NotFound
from elqrelay.responsys import SendEmail
from tests.responsys.shorthand import ADA, QUICK, crowd, mailed, oks, people
from tests.support.signals import default_handlers, when  # noqa: F401

pytestmark = pytest.mark.usefixtures("default_handlers")

WELCOME = SendEmail("Welcome", campaign_folder="Main")
ENDINGS = [
    (signal.SIGINT, KeyboardInterrupt()),
    (signal.SIGTERM, SystemExit(143)),
    (signal.SIGHUP, SystemExit(129)),
]


@pytest.fixture(autouse=True)
def small_calls(monkeypatch):
    monkeypatch.setattr("elqrelay.responsys.bulk.MAX_ROWS", 5)


def have_gone(account, count):
    QUICK.until(lambda: len(account.outbox) >= count or None)


def stop_then_answer(account, count, *numbers):
    """Signals once `count` people have been mailed, and then lets the held answers go."""

    def stop():
        for number in numbers:
            os.kill(os.getpid(), number)
            time.sleep(0.03)
        account.clear_faults()

    account.inject("hold_answer", times=4)
    return when(lambda: len(account.outbox) >= count, stop)


@pytest.mark.parametrize(("number", "ending"), ENDINGS)
def test_a_plain_loop_gets_the_calls_in_flight_before_a_signal(connect, account, number, ending):
    results, handler = [], signal.getsignal(number)
    with stop_then_answer(account, 20, number), pytest.raises(type(ending)) as raised:
        results.extend(connect().run(WELCOME, crowd(50), patience=QUICK))
    assert (oks(results), len(account.outbox)) == ([True] * 20, 20)
    assert (raised.value.args, signal.getsignal(number)) == (ending.args, handler)


@pytest.mark.parametrize(("number", "ending"), ENDINGS)
def test_signals_never_interrupt_the_body_within_with(connect, account, number, ending):
    results = []

    def script():
        with connect().run(WELCOME, crowd(50), patience=QUICK) as run:
            for result in run:
                have_gone(account, 20)
                if len(results) < 2:
                    signal.raise_signal(number)
                results.append(result)

    with pytest.raises(type(ending)):
        script()
    assert len(results) == len(account.outbox) == 20


def test_finish_gives_what_a_loop_that_ended_early_did_not_read(client, account):
    with client.run(WELCOME, crowd(50), patience=QUICK) as run:
        first = next(run)
        have_gone(account, 20)
        results = [first, *run.finish()]
        assert (run.finish(), list(run)) == ([], [])
    riids = {message.to: str(message.riid) for message in account.outbox}
    assert len(riids) == 20
    assert [each.id for each in results] == [riids[row.get("EMAIL_ADDRESS_")] for row in crowd(20)]


def test_dropping_unread_results_warns_how_far_the_run_got(connect, account):
    def script():
        for _ in connect().run(WELCOME, crowd(50), patience=QUICK):
            have_gone(account, 20)
            break

    with pytest.warns(RuntimeWarning, match="1 results read, but its first 20 rows"):
        script()


def test_a_signal_ends_a_wait_for_rows(connect, account):
    def rows():
        yield from crowd(11)
        have_gone(account, 10)
        signal.raise_signal(signal.SIGTERM)
        pytest.fail("The wait went on")

    results = []
    with pytest.raises(SystemExit), connect().run(WELCOME, rows(), patience=QUICK) as run:
        results.extend(run)
    assert oks(results) == [True] * 10


@pytest.mark.parametrize(("grace", "presses"), [(0.05, 1), (600, 2)])
def test_a_call_that_is_not_answered_in_time_is_unknown(connect, account, grace, presses):
    def press():
        for _ in range(presses):
            os.kill(os.getpid(), signal.SIGINT)
            time.sleep(0.05)

    results, run = [], connect().run(WELCOME, people(ADA), patience=replace(QUICK, grace=grace))
    with (
        account.inject("hold_answer"),
        when(lambda: account.outbox, press),
        pytest.raises(KeyboardInterrupt),
    ):
        results.extend(run)
    assert [result.unknown for result in results] == [True]


def test_rows_that_were_waiting_out_an_outage_are_not_sent(connect, account):
    outage, results = account.inject("maintenance", times=1000), []
    with (
        when(lambda: outage.calls, lambda: os.kill(os.getpid(), signal.SIGTERM)),
        pytest.raises(SystemExit),
    ):
        results.extend(connect().run(WELCOME, people(ADA), patience=QUICK))
    assert ([(each.ok, each.unknown) for each in results], mailed(account)) == (
        [(False, False)],
        [],
    )


def test_a_signal_is_not_lost_on_a_caller_who_never_reads_to_the_end(connect, account):
    def script():
        assert next(connect().run(WELCOME, people(ADA), patience=QUICK)).ok
        time.sleep(5)

    with stop_then_answer(account, 1, signal.SIGINT), pytest.raises(KeyboardInterrupt):
        script()


def test_signals_that_the_script_ignores_or_handles_do_not_stop_it(connect, account):
    heard = []
    signal.signal(signal.SIGHUP, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, lambda number, frame: heard.append(number))
    with stop_then_answer(account, 20, signal.SIGHUP, signal.SIGTERM):
        assert oks(connect().run(WELCOME, crowd(30), patience=QUICK)) == [True] * 30
    assert heard == [signal.SIGTERM]


def test_a_run_works_off_the_main_thread(connect):
    results, run = [], connect().run(WELCOME, people(ADA), patience=QUICK)
    thread = threading.Thread(target=results.extend, args=[run])
    thread.start()
    thread.join()
    assert oks(results) == [True]


def test_any_error_in_one_call_spares_the_results_of_the_others(connect, account):
    passes = iter(range(3))

    def gate(function):
        if function == "mergeTriggerEmail" and next(passes, None) is None:
            raise RuntimeError("over budget")

    results = []
    with pytest.raises(RuntimeError, match="over budget"):
        results.extend(connect(gate=gate).run(WELCOME, crowd(50), patience=QUICK))
    assert sum(oks(results)) == len(account.outbox) == 15
    assert not any(result.unknown for result in results)


def test_leaving_with_raises_an_error_that_the_loop_did_not_reach(connect):
    run = connect().run(SendEmail("Missing", campaign_folder="Main"), people(ADA), patience=QUICK)
    with pytest.raises(NotFound), run:
        assert not next(run).ok


def test_the_manuals_script_resumes_and_mails_everyone_once(simulator, account, tmp_path):
    manual = (Path(__file__).parents[2] / "docs/reference/responsys-client.md").read_text()
    script = re.search(r"### Stopping and resuming.*?```python\n(.*?)```", manual, re.S)[1]
    everyone = [f"person{number}@example.com" for number in range(900)]
    (tmp_path / "people.txt").write_text("\n".join(everyone))
    login = {"LOGIN_URL": simulator.url, "USER": account.user, "PASSWORD": account.password}
    env = os.environ | {f"RESPONSYS_{name}": value for name, value in login.items()}
    command = [sys.executable, "-c", script]

    held = account.inject("hold_answer", times=4)
    with subprocess.Popen(command, cwd=tmp_path, env=env) as first, held:
        have_gone(account, 800)
        first.terminate()
        time.sleep(0.2)
    assert (first.returncode, len(account.outbox)) == (143, 800)
    subprocess.run(command, cwd=tmp_path, env=env, check=True)

    assert sorted(mailed(account)) == sorted(everyone)


def test_without_with_a_signal_in_the_loops_body_still_lets_the_script_finish(connect, account):
    run = connect().run(WELCOME, crowd(50), patience=QUICK)
    results = [next(run)]
    with pytest.raises(SystemExit):
        signal.raise_signal(signal.SIGTERM)
    results += run.finish()
    run.close()
    assert sum(oks(results)) == len(account.outbox) > 1
    assert signal.getsignal(signal.SIGTERM) == signal.SIG_DFL
