"""Responsys's allowance, judged by when calls arrive."""

import time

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
