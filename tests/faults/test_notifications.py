"""However Eloqua repeats itself, each person of an execution is mailed once."""

import time
from concurrent.futures import ThreadPoolExecutor

from elqrelay.operations.retrying import retry
from tests.faults.rig import PATIENCE, TIME_SCALE, mostly_waits, until


def test_a_notification_repeated_at_the_same_moment(rig):
    campaign = rig.campaign()
    execution = campaign.start(notify=False)

    with ThreadPoolExecutor(3) as threads:
        calls = list(threads.map(lambda _: execution.notify()[0], range(3)))

    assert all(call.ok for call in calls)
    campaign.assert_all_mailed_once(execution)


def test_a_notification_repeated_with_the_same_signature(rig):
    campaign = rig.campaign()
    execution = campaign.start()

    assert execution.notify(same_url_as=execution.calls[0])[0].ok
    campaign.assert_all_mailed_once(execution)


@mostly_waits
def test_a_notification_repeated_hours_later(rig):
    campaign = rig.campaign()
    execution = campaign.start()
    campaign.assert_all_mailed_once(execution)

    until(lambda: time.time() > execution.created_at + 2 * 3600 * TIME_SCALE)
    execution.notify()
    execution.notify(reversed(campaign.people))

    campaign.assert_all_mailed_once(execution, pages=2)
    assert not execution.late_reports


def test_a_notification_repeated_in_another_order(rig):
    campaign = rig.campaign()
    execution = campaign.start()

    execution.notify(reversed(campaign.people))

    campaign.assert_all_mailed_once(execution, pages=2)


def test_overlapping_pages_that_race(rig):
    campaign = rig.campaign(12)
    execution = campaign.start(notify=False)

    with ThreadPoolExecutor(3) as threads:
        list(threads.map(lambda size: execution.notify(page_size=size), (5, 7, 12)))

    campaign.assert_all_mailed_once(execution, pages=3 + 2 + 1)


def test_a_page_that_loses_the_race_for_its_records_leaves_them(rig):
    campaign = rig.campaign(4)
    execution = campaign.start(notify=False)

    def overtake():
        execution.notify(campaign.people[1:])
        until(lambda: any(page.size for page in campaign.pages()))

    campaign.plan_once("intake", "PutItem seen", overtake)
    execution.notify(campaign.people[:3])

    campaign.assert_all_mailed_once(execution, pages=2)


def test_a_notification_repeated_with_changed_values(rig):
    campaign = rig.campaign()
    execution = campaign.start()
    execution.wait(PATIENCE)

    for person in campaign.people:
        changes = {"C_EmailAddress": f"moved{person}@example.com", "C_City": "York"}
        campaign.site.update_record(campaign.site.contacts, person, changes)
    execution.notify()

    campaign.assert_all_mailed_once(execution, pages=2)


def test_a_repeated_notification_that_has_no_records(rig):
    campaign = rig.campaign(page_size=0)
    execution = campaign.start()

    execution.notify()

    campaign.assert_all_mailed_once(execution, pages=3)


def test_the_same_people_in_a_new_execution_are_mailed_again(rig):
    campaign = rig.campaign()
    executions = [campaign.start(), campaign.start()]

    assert [campaign.finish(each, pages=2) for each in executions] == [{"complete": 3}] * 2
    assert campaign.mailed == campaign.once_each(campaign.people * 2)
    campaign.times_due = 2


def test_a_notification_repeated_after_its_page_has_expired(rig):
    campaign = rig.campaign()
    execution = campaign.start()
    campaign.assert_all_mailed_once(execution)

    campaign.expire("page#", "batch#")
    execution.notify()

    campaign.assert_all_mailed_once(execution)


def test_retrying_a_page_whose_journal_has_expired_sends_nothing(rig):
    campaign = rig.campaign()
    execution = campaign.start()
    campaign.assert_all_mailed_once(execution)
    (page,) = campaign.pages()

    # DynamoDB removes expired items late, and in no particular order.
    rig.store.pages.update(page, expires=int(time.time()) - 1)
    campaign.expire("batch#")

    assert retry(rig.store, page, include_unknown=False).records == 0
    assert campaign.mailed == campaign.once_each()
