"""Caps, repeats and brakes, while real workers race and die."""

import time
from collections import Counter

import pytest

from elqrelay.operations import braking
from elqrelay.people import policy
from elqrelay_tools.local.customer import WELCOME
from tests.faults.rig import mostly_waits, until

ONCE = {"repeat_after_days": 30}


def set_policy(rig, campaign, **typed):
    policy.save(rig.store, rig.store.installs.get(campaign.install), typed, by="test")


def run_together(campaign, steps):
    executions = [step.run(campaign.people) for step in steps]
    return sum((Counter(campaign.finish(each, len(steps))) for each in executions), Counter())


@pytest.mark.parametrize("limit", ["cap", "repeat"])
def test_steps_that_race_send_no_more_than_is_allowed_and_no_less(rig, limit):
    campaign = rig.campaign(20, swept=True)
    rig.director.doubling |= {campaign.install}
    if limit == "cap":
        set_policy(rig, campaign, frequency_cap={"messages": 2, "days": 30})
    settings = WELCOME | (ONCE if limit == "repeat" else {})
    steps = [campaign.customer.add_step("responsys-email", settings) for _ in range(4)]
    campaign.times_due = 2 if limit == "cap" else 1

    assert run_together(campaign, steps) == {"complete": 80}
    assert list(campaign.mailed.values()) == [campaign.times_due] * 20


@mostly_waits
@pytest.mark.parametrize(
    ("call", "is_unknown"), [("BatchWriteItem", False), ("PutItem claim", True)]
)
def test_a_dead_workers_mark_counts_only_if_it_may_have_sent(rig, call, is_unknown):
    campaign = rig.campaign(settings=ONCE, swept=True)
    campaign.plan_once("responsys_trigger", call, "kill after")
    first = campaign.start()
    until(lambda: campaign.struck)
    second = campaign.customer.add_step("responsys-email", WELCOME | ONCE).run(campaign.people)
    for execution in (first, second):
        campaign.finish(execution, pages=2)

    assert campaign.outcomes() == {"unknown" if is_unknown else "done": 3, "suppressed": 3}
    assert campaign.mailed == ({} if is_unknown else campaign.once_each())


def test_steps_that_race_share_the_daily_limit_exactly(rig):
    campaign = rig.campaign(20, swept=True)
    campaign.times_due = 3
    counts = rig.store.daily_counts
    until(lambda: counts.end_of(counts.today()) > time.time() + 200)  # a day is 864 seconds here
    set_policy(rig, campaign, daily_limit=30)
    steps = [campaign.customer.add_step("responsys-email", WELCOME) for _ in range(3)]
    executions = [step.run(campaign.people) for step in steps]
    until(lambda: sum(bool(page.held) for page in campaign.pages()) >= 2)
    until(lambda: campaign.mailed.total() >= 30)
    assert campaign.mailed.total() == 30

    set_policy(rig, campaign)
    assert [campaign.finish(each, 3) for each in executions] == [{"complete": 20}] * 3
    assert campaign.mailed.total() == 60


@mostly_waits
@pytest.mark.parametrize("function", ["responsys_trigger", "intake"])
def test_a_kill_while_a_page_is_held_or_let_go_strands_nothing(rig, function):
    campaign = rig.campaign(swept=True)
    step = rig.store.instances.get(campaign.install, campaign.step.id)
    braking.set_paused(rig.store, step, True, by="test")
    campaign.plan_once(
        function, "TransactWriteItems page", "kill after", 1 + (function == "intake")
    )
    execution = campaign.start()
    until(lambda: any(page.held for page in campaign.pages()))
    assert not campaign.mailed

    braking.set_paused(rig.store, step, False, by="test")
    campaign.assert_all_mailed_once(execution)
