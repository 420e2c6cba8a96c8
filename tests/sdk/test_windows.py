"""Send windows, across changes of the clocks."""

import time
from datetime import datetime

import pytest
from pydantic import ValidationError, model_validator

from elqrelay import SendSettings
from elqrelay.sdk.windows import DAYS, SendWindow
from elqrelay.telemetry import logger
from elqrelay_tools.local.customer import WELCOME
from tests.support.visitor import Page

pytestmark = pytest.mark.slow

HOUR, DAY = 3600, 86_400
NEVER = 10**11
ADA = "ada@example.com"


def at(text):
    return datetime.fromisoformat(f"{text}Z").timestamp()


def window(start, end, zone="Europe/London", days=DAYS):
    return SendWindow.model_validate({"days": days, "from": start, "to": end, "zone": zone})


@pytest.mark.parametrize(
    ("hours", "now", "opens", "closes"),
    [
        # London's clocks go forward at 01:00 UTC on 28 March 2027, and back on 31 October.
        (window("09:00", "18:00"), "03-27T18:00", "03-28T08:00", "03-28T17:00"),
        (window("09:00", "18:00"), "10-30T17:00", "10-31T09:00", "10-31T18:00"),
        (window("01:30", "03:00"), "03-28T00:00", "03-28T01:00", "03-28T02:00"),
        (window("00:10", "01:30"), "03-28T00:00", "03-28T00:10", "03-28T01:00"),
        (window("01:10", "01:20"), "03-28T00:00", "03-29T00:10", "03-29T00:20"),
        (window("01:10", "01:20"), "10-31T00:30", "10-31T01:10", "10-31T01:20"),
        (window("22:00", "02:00", days=["Fri"]), "01-02T01:00", "01-02T01:00", "01-02T02:00"),
        (window("22:00", "02:00", days=["Fri"]), "01-02T02:00", "01-08T22:00", "01-09T02:00"),
        (window("9:00", "24:00", "Asia/Kathmandu"), "06-01T00:00", "06-01T03:15", "06-01T18:15"),
        (
            window("09:00", "10:00", "Australia/Lord_Howe"),
            "04-03T12:00",
            "04-03T22:30",
            "04-03T23:30",
        ),
    ],
)
def test_a_window_goes_by_the_clock_on_the_wall(hours, now, opens, closes):
    assert hours.opens_at(at(f"2027-{now}")) == at(f"2027-{opens}")
    assert hours.closes_at(at(f"2027-{opens}"), latest=NEVER) == at(f"2027-{closes}")


def test_only_open_time_counts_towards_an_age():
    sundays = window("00:00", "24:00", days=["Sun"])  # of which one has 23 hours
    start = at("2027-03-22T12:00")
    assert sundays.after(start, 24 * HOUR, latest=NEVER) == at("2027-04-04T00:00")
    assert sundays.after(start, 24 * HOUR, latest=start + DAY) == start + DAY


@pytest.mark.parametrize(
    "wrong",
    [
        {"days": []},
        {"days": ["Monday"]},
        {"from": "9am"},
        {"to": "24:01"},
        {"from": "09:00", "to": "09:00"},
        {"from": "24:00", "to": "01:00"},
        {"from": "00:00", "to": "0:00"},
        {"zone": "London"},
        {"zone": "../../etc/passwd"},
        {"zone": "Europe"},
        {"start": "09:00"},
    ],
)
def test_a_window_that_makes_no_sense_is_refused(wrong):
    with pytest.raises(ValidationError):
        SendWindow.model_validate(wrong)


def in_three_days():
    return {"days": [DAYS[(time.gmtime().tm_wday + 3) % 7]], "from": "09:00", "to": "10:00"}


def test_a_message_waits_for_the_window_without_ageing_and_goes_as_it_opens(scene, sender):
    opens = (time.time() // DAY + 3) * DAY + 9 * HOUR
    sender.configure(send_window=in_three_days(), max_age_hours=0.5)
    sender.send(ADA)
    assert "The send window opens at 09:00 UTC" in scene.problem
    scene.wait(opens - time.time() - 900, sweep_every=DAY)
    scene.wait(opens - time.time() - 2)
    assert scene.sent == []
    scene.stack.clock.run(10)
    assert scene.sent == [ADA]


def test_a_window_that_closes_mid_send_holds_the_rest(scene):
    scene.stack.clock.skip(DAY - time.time() % DAY + 10 * HOUR - 8)
    hours = {"send_window": {"from": "09:00", "to": "10:00"}}
    scene.start("responsys-email", WELCOME | hours, scene.customer.add_people(300))

    def close(operation, request):
        if scene.sent and time.time() % DAY < 10 * HOUR:
            scene.stack.clock.skip(10 * HOUR - time.time() % DAY)

    scene.stack.aws.before_call = close
    scene.stack.settle()
    assert (len(scene.sent), "The send window opens" in scene.problem) == (200, True)


def test_taking_the_window_off_or_making_the_step_transactional_sends_what_has_waited(scene):
    for change in ({"send_window": None}, {"transactional": True}):
        closed = WELCOME | {"send_window": in_three_days()}
        assert (
            scene.run("responsys-email", closed, [scene.contact(f"{len(scene.sent)}@a.com")]) == []
        )
        scene.stack.clock.skip(26 * HOUR)
        scene.customer.configure(scene.step, closed | change)
        scene.stack.settle()
        assert scene.results() == [("done", "")]


def test_a_page_that_is_held_past_its_time_ends_while_it_can_still_be_reported(scene):
    scene.start("responsys-email", WELCOME | {"send_window": in_three_days()}, [scene.contact()])
    scene.command("step", "pause", "--instance", scene.step.id)
    scene.wait(29.5 * DAY, sweep_every=DAY / 4)
    assert scene.execution.counts() == {"errored": 1}


def test_the_page_saves_a_window_keeps_it_through_a_test_and_names_a_mistake(scene):
    step = scene.customer.add_step("responsys-email", WELCOME)
    typed = {f"setting.send_window.{name}": value for name, value in in_three_days().items()}
    page = Page.open(step.configure_url())
    wrong = page.press("save", send_window="on", **{"setting.send_window.zone": "London"})
    assert wrong.errors == {"send_window": "Name a time zone such as Europe/London"}

    tried = page.press("try", send_window="on", repeat_after_days="7", **typed)
    tried = tried.press("send", **{"sample.C_EmailAddress": ADA})
    assert "No test was sent. The send window opens" in tried.notices
    assert "Saved" in tried.press("refresh").press("save").notices
    shown = scene.json("step", "show", "--instance", step.id)
    assert shown["send_window"] == in_three_days() | {"zone": "UTC"}
    Page.open(step.configure_url()).press("save", send_window=None)
    assert scene.json("step", "show", "--instance", step.id)["send_window"] is None


def test_the_time_for_which_a_window_was_open_still_counts_after_it_has_closed(scene):
    scene.stack.clock.skip(DAY - time.time() % DAY + 9 * HOUR)
    settings = WELCOME | {"send_window": {"from": "09:00", "to": "10:00"}, "max_age_hours": 1.5}
    with scene.account.maintenance():
        scene.start("responsys-email", settings, [scene.contact()])
        scene.stack.settle()
        scene.stack.clock.skip(DAY - time.time() % DAY + 9 * HOUR)
        scene.wait(0.4 * HOUR)
        assert scene.results() == []
        scene.wait(0.2 * HOUR)
        assert "maximum age" in scene.results()[0][1]


def test_a_page_stays_held_though_only_workers_can_read_its_settings(scene, services):
    class Guarded(SendSettings):
        @model_validator(mode="after")
        def needs_the_services_policy(self):
            assert logger.get_current_keys().get("function") not in ("Intake", "Sweep")
            return self

    services.action("own", settings=Guarded)(lambda record, step: None)
    logger.clear_state()
    assert scene.run("own", {"send_window": in_three_days()}, [scene.contact()]) == []


def test_closed_hours_do_not_count_during_a_pause_either(scene):
    scene.run("responsys-email", WELCOME | {"send_window": in_three_days()}, [scene.contact()])
    scene.command("installs", "pause")
    scene.wait(26 * HOUR, sweep_every=DAY)
    scene.customer.configure(scene.step, WELCOME)
    scene.command("installs", "resume")
    scene.stack.settle()
    assert scene.sent == [ADA]
