"""A command that a signal stops has changed something, so the history says who began it."""

import signal

import pytest

from elqrelay_tools.local.customer import WELCOME
from tests.support.signals import default_handlers  # noqa: F401

pytestmark = pytest.mark.usefixtures("default_handlers")


def interrupt_after_the_next_write(aws):
    written = []

    def before_call(operation, request):
        if written:
            aws.before_call = lambda operation, request: None
            signal.raise_signal(signal.SIGINT)
        if "write" in operation or operation in ("put_item", "update_item"):
            written.append(operation)

    aws.before_call = before_call


def latest(scene):
    action = scene.json("installs", "history")[0]
    return action["by"], action["instance"], action["what"]


def test_a_stopped_retry_is_in_the_history_and_another_completes_it(scene):
    scene.run("responsys-email", WELCOME | {"campaign": "Later"}, [scene.contact()])
    scene.account.add_campaign("Later")
    interrupt_after_the_next_write(scene.stack.aws)
    assert "Stopped" in scene.command("executions", "retry", scene.execution.id)
    what = "Began to retry records, but was stopped before the end"
    assert latest(scene) == ("operator", scene.step.id, what)

    scene.command("executions", "retry", scene.execution.id)
    scene.stack.settle()
    assert (scene.sent, latest(scene)[2]) == (["ada@example.com"], "Retried 1 records")


def test_a_stopped_erasure_is_in_the_history(scene):
    scene.run("responsys-email", WELCOME, [scene.contact()])
    interrupt_after_the_next_write(scene.stack.aws)
    scene.command("person", "erase", "ada@example.com", "--yes")
    assert latest(scene) == (
        "operator",
        "",
        "Began to erase a person, but was stopped before the end",
    )
