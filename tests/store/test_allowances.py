"""Responsys's allowance, judged by when calls arrive."""

import time
from itertools import pairwise

import pytest

from tests.support.inprocess.scene import Scene

WELCOME = {"campaign": "Welcome"}


@pytest.mark.parametrize("sliding", [False, True])
def test_a_burst_at_the_end_of_a_minute_is_never_throttled(stack, sliding):
    scene = Scene(stack, limits={"send": 10})
    scene.account.behaviour.sliding_window = sliding
    stack.clock.skip(58 - time.time() % 60)
    ada = scene.contact()
    step = scene.start("responsys-email", WELCOME, [ada])
    for _ in range(28):  # one address cannot share a call
        step.run([ada])
    stack.settle()
    calls = scene.calls("mergeTriggerEmail")
    assert (len(calls), any(call.throttled for call in calls)) == (29, False)
    assert calls[-1].time - calls[0].time < 3.2 * 60


def test_the_workers_of_many_steps_keep_within_one_allowance(stack):
    scene = Scene(stack, limits={"send": 1})
    for person in scene.customer.add_people(8):
        scene.customer.add_step("responsys-email", WELCOME).run([person])
    stack.settle()
    calls = scene.calls("mergeTriggerEmail")
    assert (len(scene.sent), len(calls), any(call.throttled for call in calls)) == (8, 8, False)
    assert min(later.time - earlier.time for earlier, later in pairwise(calls)) >= 60
