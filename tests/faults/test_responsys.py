"""What Responsys can do to a send, on each of its three APIs.

Those that count logins or throttled calls run alone. In a crowd, a run can outlast a token, and a
call can arrive in a later minute than it was counted in.
"""

import threading
from itertools import pairwise

import pytest

from elqrelay.installs.responsys_access import _name, stored_account
from elqrelay.operations.retrying import retry
from elqrelay.store.allowances import SLOTS
from elqrelay_tools.simulators.responsys import access
from tests.faults.rig import NEVER, mostly_waits, until
from tests.faults.tampering import OwnResponsys

on_each_api = pytest.mark.parametrize("api", ["rest", "async", "soap"])

TWO_BATCHES = 210


@on_each_api
def test_throttling_under_each_status_is_waited_out_without_a_new_login(quiet_rig, api):
    campaign = quiet_rig.campaign(api=api)
    throttle = campaign.account.inject("throttle", times=3)
    statuses = [400, 401, 429]

    def next_status(call):
        if call.name.endswith("claim") and len(throttle.calls) < 3:
            campaign.account.behaviour.throttle_status = statuses[len(throttle.calls)]

    campaign.plan(next_status)
    campaign.assert_all_mailed_once()

    assert [call.status for call in throttle.calls] == ([500] * 3 if api == "soap" else statuses)
    between = campaign.account.calls[throttle.calls[0].number : campaign.sends[-1].number]
    assert not [call for call in between if call.function == "login"]


@on_each_api
def test_a_token_that_expires_between_batches_is_renewed_once(quiet_rig, api):
    campaign = quiet_rig.campaign(TWO_BATCHES, api=api)
    campaign.plan_once("responsys_trigger", "PutItem claim", campaign.account.expire_tokens, nth=2)

    campaign.assert_all_mailed_once()

    later = campaign.account.calls[campaign.sends[0].number :]
    assert sum(call.function == "login" for call in later) == 1


@on_each_api
def test_a_refused_connection_is_tried_again(rig, api):
    with OwnResponsys() as responsys:
        campaign = rig.campaign(api=api, responsys=responsys)
        with responsys.refusing_connections():
            execution = campaign.start()
            assert "Could not connect" in until(campaign.problem)
        campaign.assert_all_mailed_once(execution)


@on_each_api
@pytest.mark.parametrize("fault", ["lost_answer", "short_results"])
def test_an_answer_that_is_lost_or_too_short_is_unknown(rig, api, fault):
    campaign = rig.campaign(api=api)
    campaign.account.inject(fault)

    assert campaign.run() == {"errored": 3}

    assert campaign.outcomes() == {"unknown": 3}
    assert retry(rig.store, campaign.pages()[0], include_unknown=False).records == 0
    assert campaign.mailed == campaign.once_each()
    assert len(campaign.sends) == 1


@on_each_api
def test_a_profile_held_twice_does_not_make_its_batch_unknown(rig, api):
    campaign = rig.campaign(api=api)
    campaign.times_due = 2  # Responsys mails each profile
    for _ in range(2):
        campaign.account.add_member("person0@example.com")

    assert campaign.run() == {"complete": 3}
    assert len(campaign.sends) == 1


@on_each_api
def test_a_400_that_names_one_row_rejects_that_row_alone(rig, api):
    campaign = rig.campaign(api=api)
    campaign.account.inject("bad_row", row=1)
    first, second, third = campaign.people
    execution = campaign.start()

    campaign.finish(execution)

    assert execution.statuses() == {first: "complete", second: "errored", third: "complete"}
    assert campaign.mailed == campaign.once_each([first, third])


@mostly_waits
@on_each_api
def test_an_hour_of_maintenance_is_waited_out(rig, api):
    campaign = rig.campaign(api=api)
    maintenance = campaign.account.maintenance(3600)

    campaign.assert_all_mailed_once()

    assert 0 < len(maintenance.calls) < 40


@on_each_api
def test_a_wrong_password_is_tried_once_and_work_resumes_on_reconnecting(rig, api):
    campaign = rig.campaign(api=api)
    campaign.account.password = "changed"
    campaign.account.expire_tokens()
    executions = [campaign.start([person]) for person in campaign.people]

    assert "INVALID_USER_NAME_PASSWORD" in until(campaign.problem)
    campaign.rest()
    assert campaign.account.failed_logins == 1
    assert not campaign.mailed

    campaign.customer.connect("changed", api)
    assert [campaign.finish(each) for each in executions] == [{"complete": 1}] * 3
    assert campaign.mailed == campaign.once_each()


@on_each_api
def test_a_send_past_its_maximum_age_is_errored_and_never_sent(rig, api):
    campaign = rig.campaign(api=api, settings={"max_age_hours": 0.1})

    with campaign.account.maintenance():
        assert campaign.run() == {"errored": 3}

    (execution,) = campaign.customer.executions()
    assert "maximum age" in execution.reasons[0][1]
    assert not campaign.mailed


def test_waiting_for_the_allowance_outlasts_a_message_s_receives(rig):
    """Eight rows with one address cannot share a call, so they take eight minutes' allowance."""
    campaign = rig.campaign(1, limits={"send": 1})
    executions = [campaign.start() for _ in range(8)]
    campaign.times_due = 8

    assert [campaign.finish(each, pages=8) for each in executions] == [{"complete": 1}] * 8
    assert campaign.mailed == campaign.once_each(campaign.people * 8)
    assert sum(call.name == "PutItem lane" for call in campaign.calls) > 5
    assert not [each for each in rig.letters() if campaign.install in each.body]


@pytest.fixture
def lasting_tokens(monkeypatch):
    """A token ends when the test says so, however long the machine takes."""
    monkeypatch.setattr(access, "LIFETIME", NEVER)


def logins_as_an_outage_ends(campaign):
    """Each person waits on a step, and so for a worker, of their own. The token is then ended."""
    steps = [campaign.step.copy() for _ in campaign.people]
    with campaign.account.maintenance():
        executions = [step.run([one]) for step, one in zip(steps, campaign.people, strict=True)]
        until(lambda: sum(bool(each.problem) for each in campaign.customer.executions()) == 8)
        campaign.account.expire_tokens()
        logins = campaign.account.logins

    assert [campaign.finish(each, pages=8) for each in executions] == [{"complete": 1}] * 8
    assert campaign.mailed == campaign.once_each()
    return campaign.account.logins - logins


def one_at_a_time_at_the_allowance():
    """A plan under which no worker reads the allowance between another's read and its count.

    That gap is a moment on a deployed stack, and can be several of this one's minutes.
    """
    turn, process = threading.Lock(), threading.local()

    def plan(call):
        wants_turn = call.function == "responsys_trigger" and call.name.endswith(" allowance")
        if wants_turn != getattr(process, "has_turn", False):
            (turn.acquire if wants_turn else turn.release)()
            process.has_turn = wants_turn

    return plan


def minutes_counted(rig, campaign):
    """For each send that the account's allowance has counted, the minute at which it did."""
    owner = _name(stored_account(rig.store, campaign.install))
    found = rig.dynamodb.query(
        TableName=rig.store.env.table,
        KeyConditionExpression="pk = :pk AND begins_with(sk, :sk)",
        ExpressionAttributeValues={":pk": {"S": owner}, ":sk": {"S": "allowance#mergeTrigger"}},
    )
    return [
        int(item["sk"]["S"].rpartition("@")[2]) / SLOTS
        for item in found["Items"]
        for _ in range(int(item["used"]["N"]))
    ]


def test_workers_that_race_to_renew_a_token_log_in_once(quiet_rig, lasting_tokens):
    assert logins_as_an_outage_ends(quiet_rig.campaign(8)) == 1


def test_workers_share_one_token_and_one_allowance(quiet_rig, lasting_tokens):
    campaign = quiet_rig.campaign(8, limits={"send": 1})
    campaign.plan(one_at_a_time_at_the_allowance())

    assert logins_as_an_outage_ends(campaign) == 1

    # When a call arrives is up to the machine: see tests/store/test_allowances.py for that.
    counted = minutes_counted(quiet_rig, campaign)
    assert len(counted) >= len(campaign.sends)
    assert min(later - earlier for earlier, later in pairwise(counted)) >= 1


def test_an_install_that_must_wait_does_not_hold_up_another(rig):
    waiting, other = rig.campaign(), rig.campaign()

    with waiting.account.maintenance():
        execution = waiting.start()
        until(waiting.problem)
        other.assert_all_mailed_once()

    waiting.assert_all_mailed_once(execution)
