"""Kills, failing AWS calls, and repeated or poisonous messages."""

import pytest

from tests.faults import points
from tests.faults.rig import mostly_waits, until

EMAIL = [("email", function) for function in points.FUNCTIONS if function != "service_worker"]


@mostly_waits
@pytest.mark.parametrize(
    ("route", "function"),
    [
        *EMAIL,
        ("action", "service_worker"),
        ("action", "sync_poller"),
        ("async", "responsys_trigger"),
        ("export", "sync_poller"),
        ("expired tokens", "responsys_trigger"),
        ("expired tokens", "sync_poller"),
    ],
)
def test_a_kill_around_any_write_or_vendor_call_loses_and_repeats_nothing(rig, route, function):
    struck = points.strike_each(rig, route, points.new_on(rig, route, function, points.kills))

    if (route, function) in [("email", "responsys_trigger"), ("action", "service_worker")]:
        assert {bool(call.stranded) for call in struck} == {True, False}


@mostly_waits
@pytest.mark.parametrize(("route", "function"), EMAIL)
def test_any_aws_call_may_fail(rig, route, function):
    points.strike_each(rig, route, points.new_on(rig, route, function, points.failures))


@pytest.mark.parametrize("route", points.ROUTES)
def test_every_aws_write_may_be_made_twice(rig, route):
    campaign = points.begin(rig, route)
    campaign.plan(lambda call: "repeat" if call.effect and not call.host else None)

    campaign.assert_all_mailed_once()
    assert "PutItem claim" in {call.name for call in campaign.struck}


@pytest.mark.parametrize("route", ["email", "action", "async", "export"])
def test_every_queue_message_may_be_delivered_twice(rig, route):
    campaign = rig.campaign(6, **{"page_size": 2} | points.ROUTES[route])
    rig.director.doubling |= {campaign.install}

    campaign.assert_all_mailed_once()
    assert rig.director.copies[campaign.install] >= 3


def test_a_killed_repeatable_service_is_run_again(rig):
    campaign = rig.campaign(service="faults-repeatable")
    campaign.plan_once("service_worker", "PutItem claim", "kill after")

    assert campaign.run() == {"yes": 3}
    assert campaign.struck


@mostly_waits
def test_a_send_service_too_slow_for_one_invocation_still_gets_through(rig):
    campaign = rig.campaign(160, service="faults-slow")

    campaign.assert_all_mailed_once()


def test_two_workers_that_meet_on_one_page_send_it_once(rig):
    """The lane keeps workers apart, but it is the claim that makes a send safe."""
    campaign = rig.campaign()

    def let_another_worker_in():
        wake = next(m for m in rig.director.messages if campaign.install in m and "lane" in m)
        campaign.expire("lane#")
        rig.sqs.send_message(QueueUrl=rig.store.responsys_queue.url, MessageBody=wake)
        until(lambda: campaign.mailed)

    campaign.plan_once("responsys_trigger", "UpdateItem allowance", let_another_worker_in)

    campaign.assert_all_mailed_once()


@mostly_waits
@pytest.mark.parametrize("queue", ["intake", "responsys"])
def test_poison_messages_are_dead_lettered_and_hold_up_nothing(rig, queue):
    campaign = rig.campaign(6, page_size=1)
    url = getattr(rig.store, f"{queue}_queue").url
    poison = {"poison", '{"v": 99, "poison": 1}', '["poison"]', '{"v": 1, "poison": 1}'}
    execution = campaign.start(notify=False)

    for person, body in zip(campaign.people, poison, strict=False):
        rig.sqs.send_message(QueueUrl=url, MessageBody=body)
        execution.notify([person])
    execution.notify(campaign.people[len(poison) :])

    campaign.assert_all_mailed_once(execution, pages=6)
    until(lambda: poison <= {each.body for each in rig.letters() if each.queue == queue}, every=5)


@pytest.mark.parametrize(
    ("function", "call"), [("intake", "SendMessage"), ("responsys_trigger", "StartExecution")]
)
def test_the_sweep_starts_a_lane_or_a_sync_run_that_nothing_woke(rig, function, call):
    campaign = rig.campaign(swept=True)
    campaign.plan(lambda each: "skip" if (each.function, each.name) == (function, call) else None)

    campaign.assert_all_mailed_once()
    assert campaign.struck


@mostly_waits
@pytest.mark.parametrize(
    ("service", "reason"), [("faults-hangs", "stopped after"), ("faults-dies", "Failed 3 times")]
)
def test_a_record_that_hangs_or_kills_a_send_function_is_rejected_alone(rig, service, reason):
    campaign = rig.campaign(service=service)
    first, _, third = campaign.people

    assert campaign.run() == {"complete": 2, "errored": 1}
    assert campaign.mailed == campaign.once_each([first, third])
    assert reason in campaign.customer.executions()[0].reasons[0][1]
