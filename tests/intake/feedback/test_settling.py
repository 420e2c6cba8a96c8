"""An unknown send is settled by evidence, and by nothing less."""

import time

import pytest

from elqrelay_tools.local.customer import WELCOME
from tests.support.loop import ADA, BOB, HOUR

pytestmark = pytest.mark.slow


def outcomes(loop):
    return [outcome for outcome, _ in loop.results()]


@pytest.fixture
def unsent(loop):
    """Responsys fails the call in a way that does not tell whether it sent anything."""
    loop.account.add_member(ADA)
    loop.account.inject("error_before")
    assert loop.mail(ADA)[0][0] == "unknown"
    loop.feed.skip(ADA, "Over the frequency cap", campaign="Welcome")
    loop.skip(600)


def test_a_sent_row_settles_it_as_done(loop):
    loop.account.inject("lost_answer")
    loop.mail(ADA, BOB)
    assert outcomes(loop) == ["unknown"] * 2
    loop.load()
    assert loop.results() == [("done", "Responsys's event files show that it was sent")] * 2
    loop.retry()
    assert loop.sent == [ADA, BOB]
    assert loop.customer.executions()[0].outcomes["done"] == 2


def test_a_missing_row_changes_nothing(loop):
    loop.account.inject("error_before")
    loop.mail(ADA)
    loop.skip(5 * HOUR)
    loop.load()
    loop.retry()
    assert (outcomes(loop), loop.sent) == (["unknown"], [])


@pytest.mark.usefixtures("unsent")
def test_a_skipped_row_proves_it_unsent_once_sent_has_been_read_past_it(loop):
    loop.load(*loop.export("SKIPPED"))
    loop.retry()
    assert (outcomes(loop), loop.sent) == (["unknown"], [])
    loop.load(*loop.export("SENT"))
    assert loop.results() == [("rejected", "Responsys skipped it: Over the frequency cap")]
    loop.retry()
    assert (outcomes(loop), loop.sent) == (["done"], [ADA])


@pytest.mark.usefixtures("unsent")
def test_a_twins_sent_row_overrules_it(loop):
    loop.feed.sent(ADA, campaign="Welcome", at=time.time() - 595)
    loop.load(*loop.export("SKIPPED"))
    loop.load(*loop.export("SENT"))
    assert outcomes(loop) == ["done"]


def test_a_sent_file_that_cannot_be_read_leaves_it_unknown(loop):
    loop.connect()
    loop.account.inject("lost_answer")
    loop.mail(ADA)
    loop.feed.skip(ADA)
    loop.fetch("SENT", encrypted=True)
    loop.fetch()
    assert outcomes(loop) == ["unknown"]


def test_a_row_that_could_belong_to_two_sends_settles_neither(loop):
    loop.account.inject("error_before")
    loop.mail(ADA)
    first = loop.step
    loop.account.inject("lost_answer")
    loop.mail(ADA)
    loop.load()
    assert [outcome for outcome, _ in loop.results(first.id) + loop.results()] == ["unknown"] * 2


def test_an_earlier_sends_row_or_another_campaigns_does_not_settle_it(loop):
    loop.mail(ADA)
    loop.account.inject("error_before")
    loop.mail(ADA)
    loop.feed.sent(ADA, campaign="Receipt")
    loop.load()
    assert outcomes(loop) == ["unknown"]


def test_a_row_that_comes_before_eloqua_has_been_told_is_not_lost(loop):
    loop.account.inject("lost_answer")
    loop.slow_syncs(600)
    loop.start("responsys-email", WELCOME, loop.contacts(ADA))
    loop.stack.clock.run(120)
    loop.load()
    loop.wait(HOUR)
    assert outcomes(loop) == ["done"]


def test_a_queued_send_is_settled_too(loop):
    loop.account.inject("lost_answer")
    loop.queue_send(ADA)
    loop.stack.settle()
    loop.load()
    assert [outcome for outcome, _ in loop.results("send-queue")] == ["done"]


def test_a_done_that_was_then_skipped_is_shown_so_and_never_reopened(loop):
    loop.mail(ADA)
    loop.account.outbox.clear()
    loop.feed.fail(ADA, f"No template for {ADA}", campaign="Welcome")
    loop.skip(HOUR)
    loop.load()
    loop.retry()
    (message,) = loop.json("person", "show", ADA)
    reason = "Accepted, but then Responsys failed to send it: No template for the address"
    assert (message["outcome"], message["reason"], loop.sent) == ("done", reason, [])
    assert loop.funnel() == {"FAIL": 1}


@pytest.mark.usefixtures("unsent")
def test_a_sent_file_that_is_loaded_late_overrules_it_too(loop):
    loop.feed.sent(ADA, campaign="Welcome", at=time.time() - 595)
    forgotten = loop.export("SENT")
    loop.load()
    assert outcomes(loop) == ["rejected"]
    loop.load(*forgotten)
    loop.retry()
    assert (outcomes(loop), loop.sent) == (["done"], [])


def test_a_sent_file_that_must_be_read_again_leaves_it_unknown(loop):
    loop.account.add_campaign("Old", classic=True)
    loop.customer.connect(api="soap")
    loop.account.inject("lost_answer")
    loop.mail(ADA, campaign="Old")
    loop.feed.skip(ADA, campaign="Old")
    loop.skip(600)
    loop.load(*(too_soon := loop.export("SENT")))
    loop.load()
    assert outcomes(loop) == ["unknown"]
    loop.load(*too_soon)
    assert outcomes(loop) == ["done"]
