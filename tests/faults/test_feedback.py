"""Wherever the feed's reader dies, each event counts once and each opt-out reaches Eloqua."""

import time
from concurrent.futures import ThreadPoolExecutor

from tests.faults import points
from tests.faults.rig import mostly_waits, until

OPENS, OPTS_OUT, BOUNCES = (f"person{n}@example.com" for n in range(3))
OPENED = {"campaign": "Welcome", "event": "opened", "wait_hours": 0}


def bring_back(rig, call=None, fault=None, *, doubled=False):
    """A send whose answer is lost, a decision that waits, and a feed that answers both."""
    campaign = rig.campaign()
    campaign.account.inject("lost_answer")
    assert campaign.run() == {"errored": 3}
    feed = campaign.account.feed
    feed.open(OPENS)
    feed.opt_out(OPTS_OUT)
    feed.bounce(BOUNCES)
    decision = campaign.customer.add_step("responsys-engagement", OPENED).run(campaign.people)
    until(lambda: any(page.held for page in campaign.pages()))
    time.sleep(2)
    feed.export("SENT", "OPEN", "OPT_OUT", "BOUNCE", ready="ready")
    if call:
        campaign.plan_once(call.function, call.name, fault, call.nth)
    rig.director.doubling |= {campaign.install} if doubled else set()
    campaign.join_sweeps()
    campaign.customer.connect_feed()

    decision.wait(300)
    until(lambda: len(campaign.site.address_statuses) == 2 and "unknown" not in campaign.outcomes())
    campaign.settle(4)
    until(lambda: not rig.store.feeds.get(campaign.install).is_unfinished)
    campaign.rest_from_sweeps()
    assert list(decision.statuses().values()) == ["yes", "no", "no"]
    assert campaign.site.address_statuses == {OPTS_OUT: {"unsubscribed"}, BOUNCES: {"bounced"}}
    totals = rig.store.funnels.of_step(campaign.install, campaign.step.id).counts
    assert totals == {"SENT": 3, "OPEN": 1, "OPT_OUT": 1, "BOUNCE": 1}
    assert campaign.mailed == campaign.once_each()
    return campaign


@mostly_waits
def test_a_kill_after_each_kind_of_write_or_a_failure_of_it_changes_nothing(rig):
    calls = [each for each in bring_back(rig).calls if each.function == "feedback_reader"]
    writes = {each.name: each for each in reversed(calls) if each.effect and not each.host}
    faults = [(each, "kill after") for each in writes.values()]
    faults += [(each, "throttle") for each in list(writes.values())[::3]]
    with ThreadPoolExecutor(points.AT_ONCE) as runs:
        struck = list(runs.map(lambda each: bring_back(rig, *each).struck, faults))
    assert len(list(filter(None, struck))) >= len(faults) * 2 // 3 > 5


def test_readers_that_race_count_each_event_once(rig):
    campaign = bring_back(rig, doubled=True)
    assert rig.director.copies[campaign.install]
