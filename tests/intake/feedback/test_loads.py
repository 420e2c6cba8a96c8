"""A load goes to Eloqua once its files are all in, unless someone should look at it first."""

from unittest import mock

import pytest

from elqrelay.intake.feedback.loading import Loader
from elqrelay_tools.local.customer import WELCOME
from tests.support.loop import ADA, BOB, DAY, HOUR

pytestmark = pytest.mark.slow


def opt_out_many(loop, count, **campaign):
    addresses = [f"person{n}@example.com" for n in range(count)]
    loop.mail(*addresses, **campaign)
    for address in addresses:
        loop.feed.opt_out(address)
    return set(addresses)


def test_unusually_many_wait_until_someone_confirms_them(loop):
    everyone = opt_out_many(loop, 60)
    files = loop.export()
    assert "would be held" in loop.command("feedback", "load", *files, "--dry-run")
    assert loop.load(*files)["is_held"]
    loop.wait(HOUR)
    assert (loop.unsubscribed, [each["unsubscribes"] for each in loop.status["held"]]) == (
        set(),
        [60],
    )
    loop.feed.opt_in("person0@example.com")
    loop.mail(ADA)
    loop.feed.opt_out(ADA)
    assert not loop.load()["is_held"]
    assert loop.unsubscribed == {ADA}
    loop.command("feedback", "confirm", "--yes")
    loop.stack.settle()
    assert loop.unsubscribed == everyone - {"person0@example.com"} | {ADA}
    assert "No opt-outs are held" in loop.command("feedback", "discard", "--yes")


def test_a_discarded_load_never_reaches_eloqua(loop):
    loop.set(hold_above=1)
    opt_out_many(loop, 2)
    loop.load()
    loop.command("feedback", "discard", "--yes")
    loop.wait(HOUR)
    loop.load(*loop.export(again=True))
    assert (loop.unsubscribed, loop.status["held"]) == (set(), [])


def test_what_is_usual_grows_with_what_has_been_sent(loop):
    loop.run("responsys-email", WELCOME, loop.customer.add_people(3000, "reader"))
    everyone = opt_out_many(loop, 60)
    loop.load()
    assert loop.unsubscribed == everyone


def test_a_discarded_opt_out_does_not_rule_out_a_bounce(loop):
    loop.set(hold_above=0)
    (address,) = opt_out_many(loop, 1)
    loop.load()
    loop.command("feedback", "discard", "--yes")
    loop.stack.settle()
    loop.feed.bounce(address)
    loop.load()
    assert loop.bounced == {address}


def test_a_job_that_runs_as_often_as_the_app_looks_keeps_no_load_open(loop):
    loop.feed.export("OPT_OUT", ready="ready")
    loop.connect()
    loop.feed.export("OPT_OUT")
    loop.mail(ADA)
    loop.feed.opt_out(ADA)
    for _ in range(8):
        loop.feed.export("OPT_OUT", "OPT_IN")
        loop.wait(600)
    assert (loop.unsubscribed, loop.status["unsubscribes_waiting"]) == (set(), 1)
    loop.wait(6 * HOUR, sweep_every=HOUR)  # for the one file whose ready file never came
    assert loop.unsubscribed == {ADA}
    loop.mail(BOB)
    loop.feed.opt_out(BOB)
    for _ in range(5):
        loop.feed.export("OPT_OUT", "OPT_IN")
        loop.wait(600)
    assert loop.unsubscribed == {ADA, BOB}


def changes_her_mind(loop):
    loop.mail(ADA, BOB)
    loop.feed.opt_out(ADA)
    loop.feed.opt_out(BOB)
    loop.skip(60)
    loop.feed.opt_in(ADA)


@pytest.mark.parametrize("missing", ["ready", "OPT_IN"])
def test_it_waits_for_the_runs_opt_in_file(loop, missing):
    loop.feed.export(ready="ready")
    loop.connect()
    changes_her_mind(loop)
    run = loop.feed.export(ready="ready")
    late = {name: loop.feed.files.pop(name) for name in run if "OPT_IN" in name and missing in name}
    loop.wait(1200)
    loop.load(*loop.export("CLICK"))
    assert "2 unsubscribes wait" in loop.command("feedback", "status")
    for name, data in late.items():
        loop.feed.put(name, data)
    loop.wait(HOUR)
    assert loop.unsubscribed == {BOB}


def test_it_is_held_until_an_unreadable_opt_in_file_has_been_read(loop):
    changes_her_mind(loop)
    opt_ins, opt_outs = loop.export("OPT_IN", "OPT_OUT", zipped=True)
    whole = opt_ins.read_bytes()
    loop.load(*loop.write({opt_ins.name: whole[:-30]}), opt_outs)
    assert (loop.unsubscribed, loop.status["held"][0]["lacks"]) == (set(), opt_ins.name)
    loop.load(*loop.write({opt_ins.name: whole}))
    assert (loop.unsubscribed, loop.status["held"]) == ({BOB}, [])


@pytest.mark.parametrize("is_second_reading", [False, True])
def test_breaking_off_a_load_does_not_get_round_the_hold(loop, is_second_reading):
    loop.set(hold_above=15)
    loop.account.add_campaign("Old", classic=True)
    loop.customer.connect(api="soap")
    opt_out_many(loop, 30, campaign="Old")
    files = loop.export("OPT_OUT")
    if is_second_reading:
        loop.load(*files)
    loop.load(*loop.export("LAUNCH_STATE"))
    save = Loader.save

    def interrupted(loader, file):
        save(loader, file)
        if file.place:
            raise KeyboardInterrupt

    with (
        mock.patch("elqrelay.intake.feedback.loading.OWN_ROWS_AT_ONCE", 10),
        mock.patch.object(Loader, "save", interrupted),
    ):
        loop.command("feedback", "load", *files)
    loop.wait(13 * HOUR, sweep_every=HOUR)
    assert (loop.unsubscribed, loop.status["held"][0]["unsubscribes"]) == (set(), 10)


def test_an_opt_in_on_one_list_leaves_the_opt_out_on_another(loop):
    loop.account.add_list("OTHER")
    loop.set(hold_above=0, whole_lists=["OTHER"])
    loop.mail(ADA)
    loop.feed.opt_out(ADA)
    loop.skip(60)
    loop.feed.opt_out(ADA, **loop.others_mail(ADA, list="OTHER"))
    loop.load()
    loop.feed.opt_in(ADA, list="OTHER")
    loop.load()
    loop.command("feedback", "confirm", "--yes")
    loop.stack.settle()
    assert loop.unsubscribed == {ADA}


def test_an_edit_does_not_widen_a_held_load_from_a_group_to_everything(loop):
    group = loop.site.add_asset("EmailGroup", "News", loop.contacts(ADA))
    loop.set(email_group=group.id, hold_above=0)
    loop.mail(ADA)
    loop.feed.opt_out(ADA)
    loop.load()
    loop.set()
    loop.command("feedback", "confirm", "--yes")
    loop.stack.settle()
    assert (group.members, loop.unsubscribed) == (set(), set())


def test_one_that_nobody_decides_on_is_dropped(loop):
    loop.set(hold_above=0)
    opt_out_many(loop, 1)
    loop.load()
    loop.skip(31 * DAY)
    loop.wait(600)
    assert (loop.status["held"], loop.unsubscribed) == ([], set())
