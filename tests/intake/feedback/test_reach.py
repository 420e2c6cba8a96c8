"""No decision says no while a file that could say yes is unread."""

import pytest

from tests.support.loop import ADA, BOB, DAY, EVE, HOUR

pytestmark = pytest.mark.slow


@pytest.fixture
def opened(loop):
    loop.mail(ADA, BOB)
    loop.ask(ADA, BOB, wait_hours=1)
    loop.feed.open(ADA)


def waits(loop):
    return set(loop.paths.values()) == {"pending"}


@pytest.mark.usefixtures("opened")
def test_a_file_that_is_refused_holds_the_no_until_it_is_skipped(loop):
    loop.load(*loop.export("SENT"))
    (bad,) = loop.export("OPEN", encrypted=True)
    loop.skip(2 * HOUR)
    loop.load(bad, *loop.export("OPEN"))
    assert waits(loop)
    assert "No file named" in loop.command("feedback", "skip", "other.txt", "--yes")
    loop.command("feedback", "skip", bad.name, "--yes")
    loop.stack.settle()
    assert (loop.paths, loop.status["unreadable"]) == ({ADA: "no", BOB: "no"}, [])


@pytest.mark.usefixtures("opened")
def test_so_does_one_that_is_taken_off_the_server(loop):
    loop.connect()
    ((name, data),) = loop.feed.export("OPEN").items()
    loop.wait(300)
    del loop.feed.files[name]
    loop.skip(2 * HOUR)
    loop.fetch()
    assert (waits(loop), "taken off" in loop.status["unreadable"][0]["problem"]) == (True, True)
    loop.feed.put(name, data)
    loop.wait(1500)
    assert loop.paths == {ADA: "yes", BOB: "no"}


@pytest.mark.usefixtures("opened")
def test_so_does_one_that_is_empty_so_far(loop):
    loop.connect()
    loop.skip(2 * HOUR)
    name, data = next(each for each in loop.feed.export().items() if "OPEN" in each[0])
    for content in (b"", data):
        assert waits(loop)
        loop.feed.put(name, content)
        loop.wait(1500)
    assert loop.paths == {ADA: "yes", BOB: "no"}


@pytest.mark.usefixtures("opened")
def test_the_files_must_reach_back_to_the_message(loop):
    monday = loop.export()
    loop.skip(DAY)
    loop.load()
    assert waits(loop)
    loop.load(*monday)
    assert loop.paths == {ADA: "yes", BOB: "no"}


def test_opted_out_waits_for_complaints_too(loop):
    loop.mail(ADA)
    loop.ask(ADA, event="opted-out", wait_hours=1)
    loop.load()
    loop.feed.complain(ADA)
    loop.skip(2 * HOUR)
    loop.load(*loop.export("OPT_OUT"))
    assert waits(loop)
    loop.load()
    assert loop.paths == {ADA: "yes"}


def test_an_edit_to_a_misspelt_campaign_gives_no_no(loop):
    loop.mail(ADA)
    loop.ask(ADA)
    loop.skip(3 * HOUR)
    loop.load()
    settings = {"campaign": "Welcom", "event": "opened", "wait_hours": 1}
    loop.customer.configure(loop.step, settings)
    loop.wait(900)
    assert (waits(loop), loop.status["unnamed_campaigns"]) == (True, ["welcom"])


def test_files_are_fetched_again_once_a_classic_campaign_has_been_named(loop):
    loop.account.add_campaign("Old", classic=True)
    loop.customer.connect(api="soap")
    loop.connect()
    loop.mail(ADA, BOB, campaign="Old")
    loop.ask(ADA, BOB, campaign="Old", wait_hours=1)
    loop.feed.open(ADA)
    loop.feed.opt_out(BOB)
    loop.skip(2 * HOUR)
    loop.fetch("SENT", "OPEN", "OPT_OUT")
    assert waits(loop)
    loop.fetch()
    assert (loop.paths, loop.unsubscribed) == ({ADA: "yes", BOB: "no"}, {BOB})
    assert {each["type"]: each["rows"] for each in loop.status["types"]}["SENT"] == 2
    reads = len(loop.feed.reads)
    loop.wait(HOUR)
    assert len(loop.feed.reads) == reads


def test_a_decision_that_is_added_later_waits_for_its_campaigns_files_alone(loop):
    theirs = loop.others_mail(ADA, BOB)
    loop.mail(EVE)
    loop.feed.open(ADA, **theirs)
    loop.load(*(files := loop.export()))
    loop.ask(EVE, wait_hours=0)
    own = loop.execution
    loop.ask(ADA, BOB, wait_hours=0, **theirs)
    loop.load()
    assert (own.counts(), waits(loop), len(loop.status["to_read_again"])) == ({"no": 1}, True, 2)
    loop.load(*files)
    assert (loop.paths, loop.status["to_read_again"]) == ({ADA: "yes", BOB: "no"}, [])


def test_a_gap_before_they_reach_the_step_counts_for_another_senders_mail(loop):
    theirs = loop.others_mail(ADA)
    loop.ask(BOB, **theirs)
    loop.load()
    loop.feed.open(ADA, **theirs)
    loop.load(*loop.export("OPEN", encrypted=True))
    loop.skip(HOUR)
    loop.ask(ADA, wait_hours=0, **theirs)
    loop.load()
    assert waits(loop)


def test_mail_from_before_the_apps_first_send_of_a_campaign_is_fetched_again(loop):
    loop.connect()
    loop.account.add_member(ADA)
    loop.feed.sent(ADA, campaign="Welcome")
    loop.feed.open(ADA, campaign="Welcome")
    loop.fetch()
    loop.mail(BOB)
    loop.ask(ADA, BOB, wait_hours=0)
    loop.fetch()
    assert loop.paths == {ADA: "yes", BOB: "no"}


def test_a_misspelt_send_holds_up_no_other_campaign_and_is_forgotten(loop):
    loop.mail(EVE, campaign="Welcom")
    loop.mail(ADA)
    loop.connect()
    loop.ask(ADA, wait_hours=1)
    loop.fetch()
    loop.skip(2 * HOUR)
    with loop.account.maintenance():
        loop.fetch()
    assert (loop.paths, loop.status["unnamed_campaigns"]) == ({ADA: "no"}, ["welcom"])
    loop.skip(31 * DAY)
    loop.fetch()
    assert loop.status["unnamed_campaigns"] == []
