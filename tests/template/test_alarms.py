"""Each of our own metrics, as a function really writes it, against its alarm's rule."""

import pytest

from elqrelay_tools.local.customer import WELCOME
from tests.support.alarms import alarms, data_points, goes_off

STACK = "relay-prod"
OURS = {
    name.partition(".")[2]: alarm
    for name, alarm in alarms().items()
    if alarm["Namespace"] == "elqrelay"
}


def all_is_well(scene):
    scene.stack.settle()


def answer_is_lost(scene):
    scene.account.inject("error_before")
    scene.stack.settle()


def status_is_refused(scene):
    scene.stack.eloqua.faults.syncs("rejects", site=scene.site.name)
    scene.stack.settle()


def token_is_revoked(scene):
    scene.site.revoke()
    scene.stack.settle()


def responsys_is_down(scene):
    with scene.account.maintenance():
        scene.stack.clock.run(3700)
        scene.stack.sweep()
    scene.stack.settle()


def daily_limit_is_met(scene):
    scene.set_policy(daily_limit=0)
    scene.stack.settle()


def step_is_paused_for_hours(scene):
    scene.command("step", "pause", "--instance", scene.step.id)
    scene.wait(8 * 3600, sweep_every=3600)


def feed_is_silent(scene):
    scene.customer.connect_feed()
    scene.stack.settle()
    scene.stack.clock.skip(49 * 3600)
    scene.stack.sweep()
    scene.command("feedback", "disconnect")
    scene.stack.settle()


def load_is_held(scene):
    store = scene.stack.store
    store.feeds.update(store.feeds.get(scene.install), settings='{"hold_above": 0}')
    scene.stack.settle()
    scene.account.feed.opt_out("ada@example.com")
    scene.account.feed.export(ready="ready")
    scene.customer.connect_feed()
    scene.stack.settle()
    scene.stack.clock.skip(3600)
    scene.stack.sweep()
    scene.command("feedback", "discard", "--yes")
    scene.command("feedback", "disconnect")
    scene.stack.settle()


CAUSES = {
    feed_is_silent: "SilentFeedAlarm",
    load_is_held: "HeldLoadAlarm",
    daily_limit_is_met: "DailyLimitAlarm",
    answer_is_lost: "UnknownAlarm",
    status_is_refused: "UnreportedAlarm",
    responsys_is_down: "StalledAlarm",
    token_is_revoked: "CredentialsAlarm",  # last, since its page stays open
}


HARMLESS = dict.fromkeys([all_is_well, step_is_paused_for_hours])


@pytest.mark.parametrize(("cause", "expected"), (HARMLESS | CAUSES).items())
def test_each_cause_sets_off_its_own_alarm_and_no_other(
    scene, capsys, monkeypatch, cause, expected
):
    monkeypatch.setenv("STACK_NAME", STACK)
    scene.start("responsys-email", WELCOME, [scene.contact()])
    cause(scene)
    scene.stack.sweep()
    points = list(data_points(capsys.readouterr().out))
    assert {name for name in OURS if goes_off(OURS[name], points, STACK)} == {expected} - {None}
    assert not goes_off(OURS["UnknownAlarm"], points, "another-stack")


def test_a_silent_sweep_sets_off_an_alarm():
    assert [name for name in OURS if goes_off(OURS[name], [], STACK)] == ["StalledAlarm"]


def test_every_alarm_on_our_own_metrics_has_a_cause_here():
    assert OURS.keys() == set(CAUSES.values())
