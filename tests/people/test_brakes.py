"""Pausing, resuming and cancelling."""

import json

import pytest
import requests

from elqrelay_tools.local.customer import WELCOME

pytestmark = pytest.mark.slow

ADA, BOB = "ada@example.com", "bob@example.com"
HOUR = 3600


def after_the_first_call(scene, action):
    """Do this as soon as Responsys has had a batch."""

    def once(operation, request):
        if scene.sent:
            scene.stack.aws.before_call = lambda operation, request: None
            action()

    scene.stack.aws.before_call = once


def brake(scene, verb, *options):
    return scene.command("step", verb, "--instance", scene.step.id, *options)


@pytest.mark.parametrize("whole_install", [False, True])
def test_a_pause_holds_everything_at_no_cost_and_loses_nothing(scene, sender, whole_install):
    def switch(verb):
        return scene.command("installs", verb) if whole_install else sender.brake(verb)

    assert "Paused" in switch("pause")
    sender.send(ADA)
    sender.send(BOB)
    scene.stack.invocations.clear()
    scene.wait(3 * HOUR, sweep_every=HOUR)
    assert {each.function for each in scene.stack.invocations} == {"Sweep"}
    assert scene.sent == []
    assert "aused by operator. Records still waiting at" in scene.problem

    assert "Resumed" in switch("resume")
    scene.stack.settle()
    assert sorted(scene.sent) == [ADA, BOB]


def test_a_pause_takes_effect_within_a_batch(scene):
    scene.start("responsys-email", WELCOME, scene.customer.add_people(600))
    after_the_first_call(scene, lambda: brake(scene, "pause"))
    scene.stack.settle()
    assert len(scene.sent) == 200
    brake(scene, "resume")
    scene.stack.settle()
    assert (len(scene.sent), scene.execution.counts()) == (600, {"complete": 600})


@pytest.mark.parametrize(
    "stop",
    [
        lambda scene: brake(scene, "pause"),
        lambda scene: brake(scene, "cancel", "--yes"),
        lambda scene: scene.command("installs", "pause"),
        lambda scene: scene.set_policy(allow_only=[BOB]),
    ],
    ids=["step paused", "step cancelled", "install paused", "allow-list"],
)
def test_a_change_just_before_the_claim_stops_the_batch_in_hand(scene, monkeypatch, stop):
    """It comes while Eloqua is asked about consent, long after the worker first read the step."""
    scene.start("responsys-email", WELCOME, [scene.contact(ADA)])
    scene.stack.clock.skip(2 * HOUR)
    to_do, send = [stop], requests.Session.send

    def stop_meanwhile(session, request, **options):
        if to_do and "/data/contacts" in request.url:
            to_do.pop()(scene)
        return send(session, request, **options)

    monkeypatch.setattr(requests.Session, "send", stop_meanwhile)
    scene.stack.settle()
    assert (to_do, scene.sent) == ([], [])


def test_a_resume_that_comes_as_a_page_is_being_held_is_not_missed(scene):
    scene.start("responsys-email", WELCOME, [scene.contact()])
    brake(scene, "pause")

    def resume_first(operation, request):
        if "braked#" in str(request.get("TransactItems")):
            scene.stack.aws.before_call = lambda operation, request: None
            brake(scene, "resume")

    scene.stack.aws.before_call = resume_first
    scene.stack.settle()
    assert scene.sent == [ADA]


def test_an_unsubscribe_and_an_edit_during_a_pause_both_count(scene):
    ada, bob = scene.contact(ADA), scene.contact(BOB)
    scene.start("responsys-email", {"campaign": "Wrong"}, [ada, bob])
    brake(scene, "pause")
    scene.wait(2 * HOUR, sweep_every=HOUR)
    scene.change(ada, subscribed=False)
    scene.customer.configure(scene.step, WELCOME)
    scene.stack.settle()
    assert scene.sent == []
    brake(scene, "resume")
    scene.stack.settle()
    assert scene.sent == [BOB]


def test_the_maximum_age_runs_during_a_pause_and_an_edit_moves_it(scene):
    scene.start("responsys-email", WELCOME, [scene.contact()])
    brake(scene, "pause")
    scene.stack.settle()
    in_a_day = scene.problem
    scene.customer.configure(scene.step, WELCOME | {"max_age_hours": 1})
    scene.wait(HOUR - 60)
    assert (scene.problem != in_a_day, scene.results()) == (True, [])
    scene.wait(120)
    assert scene.results() == [("rejected", "Waited longer than the maximum age of 1 hours")]
    assert scene.execution.counts() == {"errored": 1}


def test_an_answer_that_responsys_had_queued_is_collected_during_a_pause(stack, scene):
    scene.customer.connect(api="async")
    scene.account.queue.pause()
    scene.start("responsys-email", WELCOME, scene.customer.add_people(300))

    def pause_once_queued(operation, request):
        if "pending" in request.get("Item", ()):
            stack.aws.before_call = lambda operation, request: None
            brake(scene, "pause")

    stack.aws.before_call = pause_once_queued
    stack.clock.run(60)
    scene.account.queue.release()
    stack.settle()
    assert scene.results() == [("done", "")] * 200


def test_an_installs_pause_leaves_its_decisions_and_other_installs_alone(scene, stack, services):
    services.decision("mine")(lambda record, step: True)
    scene.command("installs", "pause")
    other = type(scene)(stack)
    assert scene.run("mine", {}, [scene.contact()]) == [("done", "")]
    assert other.run("responsys-email", WELCOME, [other.contact()]) == [("done", "")]


@pytest.mark.parametrize("paused", [False, True])
def test_a_cancel_ends_what_waits_for_good_and_leaves_what_comes_later(scene, sender, paused):
    with scene.account.maintenance():
        if paused:
            sender.brake("pause")
        sender.push(ADA)
        scene.stack.clock.run(30)
        assert "Cancelled" in sender.brake("cancel", "--yes")
    scene.stack.settle()
    assert scene.results(sender.id) == [("rejected", "Cancelled by operator")]

    sender.brake("resume")
    (execution,) = scene.json("executions", "list")
    retry = ("executions", "retry", execution["execution"], "--include-unknown")
    assert "Retrying 0 " in scene.command(*retry)
    sender.send(BOB)
    assert scene.sent == [BOB]


def test_a_cancel_takes_in_what_eloqua_is_still_sending_of_the_execution(scene):
    first, *rest = people = scene.customer.add_people(3)
    scene.step = scene.customer.add_step("responsys-email", WELCOME)
    execution = scene.step.run(people, notify=False)
    execution.notify([first])
    scene.stack.settle()
    execution.notify(rest[:1])
    brake(scene, "cancel", "--yes")
    scene.stack.clock.skip(60)
    execution.notify(rest[1:])
    scene.stack.settle()
    assert (len(scene.sent), execution.counts()) == (1, {"complete": 1, "errored": 2})


def test_a_cancel_asks_first_and_a_feeder_has_no_brakes(scene):
    scene.start("responsys-email", WELCOME, [scene.contact()])
    scene.command("step", "cancel", "--instance", scene.step.id, stdin="n\n")
    scene.stack.settle()
    assert scene.sent == [ADA]
    scene.step = scene.customer.add_step("queue-feeder")
    assert "deactivate its campaign" in brake(scene, "pause")


def test_a_paused_step_that_is_deleted_leaves_nothing_waiting(scene):
    scene.start("responsys-email", WELCOME, [scene.contact()])
    brake(scene, "pause")
    scene.stack.settle()
    scene.step.delete()
    scene.wait(300)
    assert ([page.state for page in scene.pages()], scene.sent) == (["abandoned"], [])


def test_settings_can_be_shown_and_given_back_and_every_action_is_kept(scene, tmp_path):
    scene.run("responsys-email", {"campaign": "Missing"}, [scene.contact()])
    file = tmp_path / "step.json"
    file.write_text(brake(scene, "show").replace("Missing", "Welcome"))
    brake(scene, "configure", "--file", file)
    for verb in ("pause", "pause", "resume"):
        brake(scene, verb)
    scene.command("executions", "retry", scene.execution.id)
    brake(scene, "cancel", "--yes")
    file.write_text('{"allow_only": ["ada@example.com"]}')
    assert json.loads(scene.command("installs", "policy", "--file", file)) == {"allow_only": [ADA]}

    kept = scene.json("installs", "history")
    assert {each["by"] for each in kept} == {"operator"}
    assert [each["what"] for each in reversed(kept)] == [
        "Saved the settings",
        "Changed the settings: campaign",
        "Paused the step",
        "Resumed the step",
        "Retried 1 records",
        "Cancelled the waiting records",
        "Set the policy: an allow-list of 1",
    ]


def test_a_cancel_takes_in_every_execution_that_had_begun_even_if_only_in_a_queue(scene):
    scene.step, people = (
        scene.customer.add_step("responsys-email", WELCOME),
        scene.customer.add_people(4),
    )
    executions = {scene.step.run(two, notify=False): two for two in (people[:2], people[2:])}
    for execution, (first, _) in executions.items():
        execution.notify([first])
    scene.queue_send(ADA)
    scene.stack.clock.skip(5)
    for step in (scene.step.id, "send-queue"):
        scene.command("step", "cancel", "--instance", step, "--yes")
    for execution, (_, second) in executions.items():
        execution.notify([second])
    scene.stack.settle()
    assert scene.sent == []
