"""A message whose handling fails comes back, soon at first and for long enough."""

import time

import pytest

from tests.support.inprocess.tampering import fail

WELCOME = {"campaign": "Welcome"}
DONE = ("done", "")


@pytest.mark.parametrize("key", ["binding#", "instance#", "lane#", "credential#"])
def test_a_passing_failure_delays_a_receipt_by_seconds(scene, key):
    failed = fail(scene.stack, 2, lambda _, request: key in request)
    scene.queue_send("ada@example.com", campaign="Receipt", transactional=True)
    scene.stack.clock.run(10)
    assert (scene.sent, len(failed)) == (["ada@example.com"], 2)


def test_a_message_outlasts_half_an_hour_of_failures(scene):
    scene.start("responsys-email", WELCOME, [scene.contact()])
    until = time.time() + 1800
    fail(scene.stack, 100, lambda *_: time.time() < until)
    scene.stack.settle(failing=True)
    assert scene.results() == [DONE]
