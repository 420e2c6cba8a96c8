"""Eloqua's unsubscribes go to Responsys."""

import pytest

from tests.support.inprocess.aws import stored
from tests.support.loop import ADA, BOB, DAY, EVE, HOUR

pytestmark = pytest.mark.slow


@pytest.fixture(autouse=True)
def named(loop):
    for address in (ADA, BOB):
        loop.account.add_member(address)
    loop.change(*loop.contacts(BOB), subscribed=False)
    loop.set(opt_out_list="CONTACTS")
    loop.wait(600)


def unsubscribe(loop, *addresses):
    for contact in loop.contacts(*addresses):
        loop.change(contact, subscribed=False)
    loop.wait(HOUR + 600)


def changes(loop):
    return [
        (e.address, e.column, e.after) for e in loop.account.permission_changes if e.after == "O"
    ]


def test_only_new_unsubscribes_go_and_only_for_email_and_members(loop):
    unsubscribe(loop, ADA, EVE)
    assert changes(loop) == [(ADA, "EMAIL_PERMISSION_STATUS_", "O")]
    assert len(loop.account.members()) == 2


def test_twins_are_both_opted_out(loop):
    loop.account.add_member(ADA)
    unsubscribe(loop, ADA)
    assert changes(loop) == [(ADA, "EMAIL_PERMISSION_STATUS_", "O")] * 2


def test_it_exports_once_an_hour(loop):
    before = len(loop.site.syncs)
    loop.wait(5 * HOUR)
    assert len(loop.site.syncs) - before == 5


def test_an_opt_in_in_responsys_is_not_undone_each_hour(loop):
    unsubscribe(loop, ADA)
    loop.feed.opt_in(ADA)
    loop.wait(2 * HOUR)
    assert loop.account.member(ADA)["EMAIL_PERMISSION_STATUS_"] == "I"


def test_it_does_not_come_back_to_eloqua(loop):
    loop.set(opt_out_list="CONTACTS", whole_lists=["CONTACTS"])
    unsubscribe(loop, ADA)
    assert loop.load()["passed_over"] == {"It came from Eloqua": 1}
    assert loop.unsubscribed == set()


def test_an_opt_out_does_not_come_back_to_responsys(loop):
    loop.mail(ADA)
    loop.feed.opt_out(ADA)
    loop.load()
    loop.feed.opt_in(ADA)
    loop.wait(2 * HOUR)
    assert loop.unsubscribed == {ADA}
    assert loop.account.member(ADA)["EMAIL_PERMISSION_STATUS_"] == "I"


def test_it_waits_out_an_outage_of_either(loop):
    with loop.account.maintenance():
        loop.stack.eloqua.faults.syncs("error", times=3, site=loop.site.name)
        unsubscribe(loop, ADA)
        loop.wait(HOUR)
        loop.skip(2 * DAY)
        loop.wait(600)
    loop.wait(HOUR)
    assert loop.account.member(ADA)["EMAIL_PERMISSION_STATUS_"] == "O"


def test_thousands_go_in_turns(loop):
    addresses = [f"person{n}@example.com" for n in range(2100)]
    for address in addresses:
        loop.account.add_member(address)
    unsubscribe(loop, *addresses)
    assert sorted(address for address, *_ in changes(loop)) == sorted(addresses)


def test_nothing_goes_once_no_list_is_named(loop):
    loop.set()
    unsubscribe(loop, ADA)
    loop.set(opt_out_list="CONTACTS")
    loop.wait(2 * HOUR)
    assert changes(loop) == []


def test_a_slow_import_does_not_come_back_to_responsys_either(loop):
    loop.mail(ADA)
    loop.feed.opt_out(ADA)
    loop.slow_syncs(3 * HOUR, times=1)
    loop.hand_over()
    loop.wait(1800)
    loop.feed.opt_in(ADA)
    loop.wait(6 * HOUR)
    assert loop.unsubscribed == {ADA}
    assert loop.account.member(ADA)["EMAIL_PERMISSION_STATUS_"] == "I"


def test_someone_who_subscribes_again_during_an_outage_is_not_opted_out(loop):
    with loop.account.maintenance():
        unsubscribe(loop, ADA)
        loop.change(*loop.contacts(ADA), subscribed=True)
        loop.wait(2 * HOUR)
    loop.wait(HOUR)
    assert changes(loop) == []
    loop.mail(ADA)
    loop.feed.opt_out(ADA)
    loop.load()
    assert loop.unsubscribed == {ADA}


def test_an_opt_out_that_waits_for_days_outlasts_an_erasure_and_has_no_echo(loop):
    loop.set(opt_out_list="CONTACTS", whole_lists=["CONTACTS"])
    with loop.account.maintenance():
        unsubscribe(loop, ADA)
        assert loop.erase(ADA).waiting == 1
        loop.skip(2 * DAY)
        loop.wait(600)
    loop.wait(HOUR)
    assert loop.load()["passed_over"] == {"It came from Eloqua": 1}
    assert ADA not in stored(loop.stack, loop.install)
