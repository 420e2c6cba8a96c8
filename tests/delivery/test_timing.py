"""A worker waits 90 seconds for Responsys, and starts no call that it could not wait for."""

import time
from unittest import mock

import pytest
import requests

EMAIL = {"campaign": "Welcome"}
DONE = ("done", "")


@pytest.fixture
def slow(stack):
    """Makes the calls whose address holds `part` take that many seconds, or time out."""
    seconds, send = {}, requests.Session.send

    def slowly(session, request, **options):
        answer = send(session, request, **options)
        for part, takes in seconds.items():
            if part in request.url:
                stack.clock.skip(min(takes, options["timeout"][1]))
                if takes > options["timeout"][1]:
                    raise requests.ReadTimeout
        return answer

    with mock.patch.object(requests.Session, "send", slowly):
        yield seconds


@pytest.mark.parametrize(("seconds", "outcome"), [(89, "done"), (200, "unknown")])
def test_an_answer_may_take_90_seconds(scene, slow, seconds, outcome):
    slow["/Welcome/email"] = seconds
    results = scene.run("responsys-email", EMAIL, scene.customer.add_people(600))
    assert [got for got, _ in results] == [outcome] * 600
    assert len(scene.sent) == len(set(scene.sent)) == 600


def test_a_slow_login_leaves_the_call_to_the_next_worker(scene, slow):
    scene.stack.clock.skip(3 * 3600)  # so that the session has aged
    slow.update({"/auth/token": 60, "/Welcome/email": 85})
    assert scene.run("responsys-email", EMAIL, [scene.contact()]) == [DONE]


def test_a_step_that_is_always_slow_to_prepare_still_sends(scene, slow):
    scene.start("responsys-email", EMAIL, [scene.contact()])
    scene.stack.clock.skip(3700)
    slow["/data/contacts"], started = 35, time.time()
    scene.stack.settle()
    assert scene.results() == [DONE]
    assert scene.account.outbox[0].time - started < 120


def test_texts_get_through_a_responsys_that_takes_25_seconds_for_everything(scene, slow):
    people = [scene.contact(f"{n}@x.com", C_MobilePhone=f"+44 7400 12{n:04}") for n in range(100)]
    for n in range(100):
        scene.account.add_member(MOBILE_NUMBER_=f"740012{n:04}", MOBILE_COUNTRY_="GB")
    scene.start("responsys-sms", {"campaign": "Reminder"}, people)
    slow["/rest/api/"] = 25
    scene.stack.settle()
    assert scene.results() == [DONE] * 100
