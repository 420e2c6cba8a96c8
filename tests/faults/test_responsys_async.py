"""What only the asynchronous API can do to a send."""

from tests.faults.rig import TIME_SCALE, mostly_waits, until


def queued(rig, people=3, **options):
    campaign = rig.campaign(people, api="async", **options)
    campaign.account.queue.pause()
    return campaign


def polls(campaign):
    return [call for call in campaign.account.calls if call.function == "poll"]


def test_a_crash_while_a_request_is_queued_resumes_the_poll(rig):
    campaign = queued(rig)
    campaign.plan(lambda c: "kill after" if "/requests/" in c.name and not campaign.struck else "")
    execution = campaign.start()

    until(lambda: len(polls(campaign)) >= 2)
    campaign.account.queue.release()

    campaign.assert_all_mailed_once(execution)
    assert campaign.struck
    assert len(campaign.sends) == 1


def test_a_poll_that_fails_is_repeated_and_the_send_is_not(rig):
    campaign = rig.campaign(api="async")
    kinds = ("lost_answer", "error_before", "throttle", "maintenance")
    faults = [campaign.account.inject(kind, "poll") for kind in kinds]

    campaign.assert_all_mailed_once()

    assert all(fault.calls for fault in faults)
    assert len(campaign.sends) == 1


def test_a_full_queue_is_waited_out(rig):
    campaign = rig.campaign(api="async")
    campaign.account.queue.capacity = 0
    execution = campaign.start()

    assert "UNABLE_TO_SUBMIT_ASYNC_REQUEST" in until(campaign.problem)
    campaign.account.queue.capacity = 1

    campaign.assert_all_mailed_once(execution)


def test_a_request_that_expires_is_submitted_again(rig):
    campaign = queued(rig)
    execution = campaign.start()

    until(lambda: polls(campaign))
    with campaign.account.lock:
        campaign.account.queue.expire()
        campaign.account.queue.release()

    campaign.assert_all_mailed_once(execution)
    assert len(campaign.sends) == 2


@mostly_waits
def test_a_request_may_stay_queued_for_an_hour(rig):
    campaign = queued(rig)
    execution = campaign.start()

    until(lambda: polls(campaign))
    until(lambda: polls(campaign)[-1].time > campaign.sends[0].time + 3600 * TIME_SCALE)
    campaign.account.queue.release()

    campaign.assert_all_mailed_once(execution)
    assert len(campaign.sends) == 1


def test_a_request_does_not_stay_queued_past_the_maximum_age(rig):
    campaign = queued(rig, settings={"max_age_hours": 0.5})

    assert campaign.run() == {"errored": 3}
    campaign.account.queue.release()

    assert campaign.outcomes() == {"rejected": 3}
    assert not campaign.mailed


def test_a_purged_result_is_unknown(rig):
    campaign = queued(rig)
    execution = campaign.start()

    until(lambda: polls(campaign))
    with campaign.account.lock:
        campaign.account.queue.release()
        campaign.account.queue.purge()

    assert campaign.finish(execution) == {"errored": 3}
    assert campaign.outcomes() == {"unknown": 3}
    assert campaign.mailed == campaign.once_each()


def test_mixed_results_reach_the_right_records_of_the_pages_that_shared_a_request(rig):
    campaign = rig.campaign(6, api="async", page_size=2)
    opted_out = campaign.people[1:3]
    for person in opted_out:
        campaign.account.add_member(campaign.addresses[person], permission="O")
    with campaign.account.maintenance():
        execution = campaign.start()
        until(lambda: sum(name.startswith("line#lane#") for name in campaign.items()) == 3)
        campaign.rest(1)

    campaign.finish(execution, pages=3)

    assert [call.rows for call in campaign.sends if call.accepted] == [6]
    assert [id for id, status in execution.statuses().items() if status == "errored"] == opted_out
    assert campaign.mailed == campaign.once_each(set(campaign.people) - set(opted_out))
