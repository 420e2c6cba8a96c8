"""Yes as soon as it is known. No only when the feed has been read past the wait."""

import time

import pytest

from elqrelay import Engagement, RetryLater, testing
from elqrelay.errors import Unavailable
from elqrelay.installs.configuring import InvalidSettings
from elqrelay_services.responsys_engagement import has_engaged
from elqrelay_tools.local.customer import WELCOME
from tests.support.loop import ADA, BOB, DAY, EVE, HOUR
from tests.support.visitor import Page

pytestmark = pytest.mark.slow

OPENED = {"campaign": "Welcome", "event": "opened", "wait_hours": 48}


@pytest.mark.parametrize(
    ("event", "act"),
    [
        *(("opened", "open"), ("clicked", "click"), ("bounced", "bounce")),
        *(("opted-out", "opt_out"), ("opted-out", "complain")),
    ],
)
def test_yes_comes_at_once_and_no_after_the_wait(loop, event, act):
    loop.mail(ADA, BOB, EVE)
    getattr(loop.feed, act)(ADA)
    loop.load()
    loop.ask(ADA, BOB, EVE, event=event)
    assert loop.paths == {ADA: "yes", BOB: "pending", EVE: "pending"}
    getattr(loop.feed, act)(BOB)
    loop.skip(47 * HOUR)
    loop.load()
    assert loop.paths == {ADA: "yes", BOB: "yes", EVE: "pending"}
    loop.skip(HOUR + 60)
    loop.load()
    assert loop.paths == {ADA: "yes", BOB: "yes", EVE: "no"}
    assert not loop.execution.late_reports


def test_sent_is_by_responsyss_word(loop):
    loop.account.add_member(BOB, permission="O")
    loop.mail(ADA, BOB)
    loop.ask(ADA, BOB, event="sent", wait_hours=0)
    loop.load()
    assert loop.paths == {ADA: "yes", BOB: "no"}


def test_a_late_feed_is_never_taken_for_a_no(loop):
    loop.mail(ADA, BOB)
    loop.ask(ADA, BOB, wait_hours=1)
    early = loop.export()
    loop.feed.open(ADA)
    loop.wait(3 * DAY, sweep_every=6 * HOUR)
    loop.load(*early)
    loop.load(*loop.export("SENT", "CLICK"))
    assert set(loop.paths.values()) == {"pending"}
    assert "Waiting for Responsys's event files" in loop.pages()[0].problem
    loop.load()
    assert loop.paths == {ADA: "yes", BOB: "no"}


def test_a_file_that_cannot_be_read_holds_the_no_until_it_has_been(loop):
    loop.connect()
    loop.mail(ADA, BOB)
    loop.ask(ADA, BOB, wait_hours=1)
    loop.feed.open(ADA)
    (locked,) = loop.feed.export("OPEN", encrypted=True)
    (plain,) = loop.feed.export("OPEN", again=True).items()
    del loop.feed.files[plain[0]]
    loop.skip(2 * HOUR)
    loop.fetch()
    assert set(loop.paths.values()) == {"pending"}
    loop.load(*loop.write({locked.removesuffix(".gpg"): plain[1]}))
    assert (loop.paths, loop.status["unreadable"]) == ({ADA: "yes", BOB: "no"}, [])


def test_if_the_feed_never_catches_up_the_record_is_errored(loop):
    loop.mail(ADA)
    loop.ask(ADA)
    loop.wait(8 * DAY, sweep_every=DAY / 2)
    assert loop.paths == {ADA: "pending"}
    loop.wait(2 * DAY, sweep_every=DAY / 2)
    assert loop.paths == {ADA: "errored"}
    assert loop.results() == [("rejected", "Responsys's event files were not read in time")]


def test_waiting_costs_nothing_for_each_record(loop):
    def requests_in_an_hour(executions):
        for _ in range(executions):
            loop.step.run(loop.customer.add_people(20))
        loop.stack.settle()
        loop.wait(HOUR)
        loop.stack.invocations.clear()
        before = loop.stack.aws.requests.total()
        loop.wait(HOUR)
        assert {each.function for each in loop.stack.invocations} <= {"Sweep", "Intake"}
        return loop.stack.aws.requests.total() - before

    loop.ask(ADA)
    few = requests_in_an_hour(1)
    assert requests_in_an_hour(20) <= few * 1.1


def test_the_longest_wait_is_answered_and_a_longer_one_is_refused(loop):
    with pytest.raises(InvalidSettings, match="672 at most"):
        loop.customer.add_step("responsys-engagement", OPENED | {"wait_hours": 673})
    loop.mail(ADA, BOB)
    loop.ask(ADA, BOB, wait_hours=672)
    loop.wait(27 * DAY, sweep_every=DAY)
    loop.feed.open(ADA)
    loop.wait(DAY + HOUR, sweep_every=DAY)
    loop.load()
    assert loop.paths == {ADA: "yes", BOB: "no"}


def test_only_the_latest_message_of_the_campaign_counts(loop):
    loop.mail(ADA, BOB)
    loop.feed.open(ADA)
    loop.skip(DAY)
    loop.mail(ADA, BOB)
    loop.mail(BOB, campaign="Receipt")
    loop.feed.open(BOB)
    loop.ask(ADA, BOB, wait_hours=0)
    loop.load()
    assert loop.paths == {ADA: "no", BOB: "no"}


def test_an_open_is_placed_with_no_sent_file(loop):
    loop.mail(ADA)
    loop.ask(ADA)
    loop.feed.open(ADA)
    loop.load(*loop.export("OPEN"))
    assert loop.paths == {ADA: "yes"}


def test_an_edit_applies_to_those_who_are_waiting(loop):
    loop.mail(ADA, BOB, EVE)
    loop.feed.click(ADA)
    loop.ask(ADA, BOB, EVE)
    loop.skip(2 * HOUR)
    loop.load()
    loop.customer.configure(loop.step, OPENED | {"event": "clicked"})
    loop.stack.settle()
    assert loop.paths == {ADA: "yes", BOB: "pending", EVE: "pending"}
    loop.feed.click(BOB)
    loop.feed.open(EVE)
    loop.load()
    assert loop.paths == {ADA: "yes", BOB: "yes", EVE: "pending"}
    loop.customer.configure(loop.step, OPENED | {"event": "clicked", "wait_hours": 1})
    loop.stack.settle()
    assert loop.paths[EVE] == "no"


def test_it_can_be_paused_and_cancelled(loop):
    loop.mail(ADA, BOB)
    loop.ask(ADA, BOB)
    step = ("--instance", loop.step.id)
    loop.command("step", "pause", *step)
    loop.feed.open(ADA)
    loop.load()
    assert loop.paths[ADA] == "pending"
    loop.command("step", "resume", *step)
    loop.stack.settle()
    assert loop.paths == {ADA: "yes", BOB: "pending"}
    loop.command("step", "cancel", *step, "--yes")
    loop.stack.settle()
    assert loop.paths == {ADA: "yes", BOB: "errored"}


def test_a_contact_with_no_address_is_errored_and_holds_up_nobody(loop):
    loop.mail(ADA)
    loop.ask("", ADA)
    assert loop.paths == {"": "errored", ADA: "pending"}


def test_a_large_page_is_answered_in_parts_with_each_told_once(loop):
    people = loop.customer.add_people(1000)
    loop.run("responsys-email", WELCOME, people)
    loop.run("responsys-engagement", OPENED, people)
    for start in range(3):
        for number in range(start, 1000, 10):
            loop.feed.open(f"person{number}@example.com")
        loop.skip(17 * HOUR)
        loop.load()
    assert loop.execution.counts() == {"yes": 300, "no": 700}
    assert not loop.execution.late_reports


def test_news_that_comes_while_eloqua_is_being_told_is_not_missed(loop):
    loop.mail(ADA, BOB)
    loop.ask(ADA, BOB)
    loop.slow_syncs(300)
    for address in (ADA, BOB):
        loop.feed.open(address)
        loop.command("feedback", "load", *loop.export())
        loop.stack.clock.run(60)
    loop.stack.settle()
    assert loop.paths == {ADA: "yes", BOB: "yes"}


def test_a_campaign_whose_id_is_not_known_gives_no_no(loop):
    loop.ask(ADA, campaign="Welcom", wait_hours=0)
    loop.load()
    assert (loop.paths, loop.status["unnamed_campaigns"]) == ({ADA: "pending"}, ["welcom"])


def test_it_can_be_saved_before_there_is_a_feed_and_says_so(loop):
    step = loop.customer.add_step("responsys-engagement")
    saved = Page.open(step.configure_url()).press("save", campaign="Welcome", event="opened")
    assert "Saved" in saved.notices
    assert "No event files are connected" in saved.notices
    loop.connect()
    assert "no feed" not in Page.open(step.configure_url()).notices


def test_a_users_own_decision_can_wait_too_and_may_fail(loop, services):
    tries = []

    @services.decision("ignored-us", waits_for=lambda settings: Engagement("Welcome", "opened", 1))
    def ignored_us(record, step):
        tries.append(time.time())
        if len(tries) == 1:
            raise RetryLater("Not now")
        return not record.engaged

    loop.mail(ADA, BOB)
    loop.run("ignored-us", {}, loop.contacts(ADA, BOB))
    loop.feed.open(ADA)
    loop.load()
    assert loop.paths == {ADA: "no", BOB: "pending"}
    loop.skip(2 * HOUR)
    loop.load()
    assert (loop.paths, len(tries)) == ({ADA: "no", BOB: "yes"}, 3)


@pytest.mark.parametrize("engaged", [True, False])
def test_a_unit_test_can_give_the_answer(engaged):
    (trial,) = testing.run(has_engaged, [{}], settings=OPENED, engaged=engaged)
    assert trial.value is engaged


def test_a_wait_that_is_shortened_long_after_is_answered(loop):
    loop.mail(ADA)
    loop.ask(ADA, wait_hours=14 * 24)
    loop.wait(10 * DAY, sweep_every=DAY)
    loop.load()
    loop.customer.configure(loop.step, OPENED)
    loop.stack.settle()
    assert loop.paths == {ADA: "no"}


def test_a_long_pause_errors_nobody(loop):
    loop.mail(ADA, BOB)
    loop.ask(ADA, BOB, wait_hours=1)
    loop.command("step", "pause", "--instance", loop.step.id)
    loop.stack.settle()
    loop.feed.open(ADA)
    loop.skip(2 * HOUR)
    loop.load()
    loop.wait(9 * DAY, sweep_every=DAY)
    loop.command("step", "resume", "--instance", loop.step.id)
    loop.stack.settle()
    assert loop.paths == {ADA: "yes", BOB: "no"}


def test_a_yes_outlasts_days_of_failing_syncs(loop):
    loop.mail(ADA, BOB)
    loop.ask(ADA, BOB, wait_hours=200)
    loop.failing_syncs()
    loop.feed.open(ADA)
    loop.hand_over()
    loop.fail_on(days=2)
    loop.stack.eloqua.faults.clear()
    loop.wait(HOUR)
    assert loop.paths == {ADA: "yes", BOB: "pending"}


def test_a_test_send_does_not_hide_an_open_of_the_real_message(loop):
    loop.mail(ADA)
    loop.feed.open(ADA)
    loop.skip(HOUR)
    trial = Page.open(loop.step.configure_url()).press("try")
    trial.press("send", **{"sample.C_EmailAddress": ADA})
    loop.skip(60)
    loop.ask(ADA, wait_hours=0)
    loop.load()
    assert (loop.sent, loop.paths) == ([ADA, ADA], {ADA: "yes"})


def test_a_function_that_never_answers_for_one_holds_up_no_other(loop, services):
    @services.decision("never", waits_for=lambda settings: Engagement("Welcome", "opened", 1))
    def never(record, step):
        if record.engaged:
            raise RetryLater("Not now")
        return False

    loop.mail(ADA, BOB)
    loop.run("never", {}, loop.contacts(ADA, BOB))
    loop.feed.open(ADA)
    for _ in range(2):
        loop.hand_over()
        loop.wait(HOUR + 60)
    assert loop.paths == {ADA: "pending", BOB: "no"}
    loop.skip(8 * DAY)
    loop.wait(HOUR)
    assert loop.paths == {ADA: "errored", BOB: "no"}


def test_a_function_that_meets_a_lasting_outage_still_ends(loop, services):
    @services.decision("down", waits_for=lambda settings: Engagement("Welcome", "opened", 1))
    def down(record, step):
        raise Unavailable("It is down")

    loop.mail(ADA)
    loop.run("down", {}, loop.contacts(ADA))
    loop.skip(2 * HOUR)
    loop.hand_over()
    loop.wait(HOUR)
    loop.skip(8 * DAY)
    loop.wait(HOUR)
    assert loop.paths == {ADA: "errored"}


def test_only_the_latest_message_counts_for_another_sender_too(loop):
    theirs = loop.others_mail(ADA)
    loop.feed.open(ADA, **theirs)
    loop.skip(7 * DAY)
    loop.feed.sent(ADA, **theirs)
    loop.ask(ADA, wait_hours=0, **theirs)
    loop.load()
    assert loop.paths == {ADA: "no"}


def test_an_erased_open_is_not_taken_for_a_no(loop):
    loop.mail(ADA)
    loop.feed.open(ADA)
    loop.load()
    loop.erase(ADA)
    loop.skip(60)
    loop.ask(ADA, wait_hours=0)
    assert loop.results() == [("rejected", "Their events have been erased")]
