"""What Eloqua is told is a separate fact from what was done, and is tried for a day."""

import time
from itertools import pairwise
from secrets import token_hex

import pytest

from elqrelay import html
from elqrelay.installs.eloqua_access import HOURLY_SYNCS
from elqrelay.operations.retrying import Retried, retry
from tests.support.inprocess.scene import Scene

EMAIL, CITY = "{{Contact.Field(C_EmailAddress)}}", "{{Contact.Field(C_City)}}"
WELCOME = {"campaign": "Welcome"}
HOUR = 3600


def one_contact_executions(scene, count):
    first, *others = scene.customer.add_people(count, f"p{time.time()}-")
    step = scene.start("responsys-email", WELCOME, [first])
    return [scene.execution, *(step.run([each]) for each in others)]


def invocations(stack, function):
    return [each for each in stack.invocations if each.function == function]


@pytest.fixture
def scored(scene, services):
    """An action that is not repeatable, and writes a number that is none. Returns its runs."""
    score, runs = scene.site.add_field(scene.site.contacts, "C_Score", type="number"), []

    @services.action("mine", writes={"score": score, "city": CITY})
    def mine(record, step):
        runs.append(record.id)
        return {"score": "lots", "city": "York"}

    return runs


def test_a_row_that_is_kept_without_a_value_is_done_and_names_the_field(scene, scored):
    ((outcome, reason),) = scene.run("mine", None, [ada := scene.contact()])
    assert (outcome, reason) == (
        "done",
        "Imported without {{Contact.Field(C_Score)}}: Invalid data.",
    )
    assert scene.execution.statuses() == {ada: "complete"}
    assert scene.customer.executions()[0].reasons == [("done", reason, 1)]


def test_a_retry_of_refused_values_repeats_only_the_import(scene, scored):
    scene.stack.eloqua.faults.syncs("rejects", uri="imports", site=scene.site.name)
    ((outcome, reason),) = scene.run("mine", None, [ada := scene.contact()])
    assert (outcome, reason.startswith("Eloqua refused")) == ("done", True)
    assert scene.execution.statuses() == {ada: "errored"}

    scene.retry()
    assert scene.results()[0][1].startswith("Imported without")
    assert len(scored) == 1
    assert (scene.site.counts["imports"], scene.site.counts["syncActions"]) == (2, 1)


def test_a_report_is_tried_at_least_every_15_minutes_for_a_day_and_can_then_be_retried(scene):
    fault = scene.failing_syncs()
    scene.run("responsys-email", WELCOME, [scene.contact()])
    times = [each.created_at for each in scene.site.syncs]
    assert max(later - earlier for earlier, later in pairwise(times)) <= 900
    assert 23.9 * HOUR < times[-1] - times[0] < 25 * HOUR
    assert scene.customer.executions()[0].state == "unreported"

    fault.release()
    scene.retry()
    assert (scene.execution.counts(), len(scene.sent)) == ({"complete": 1}, 1)


def test_an_export_that_always_fails_ends_after_a_day(scene):
    scene.failing_syncs(uri="exports")
    scene.start(
        "responsys-email", WELCOME, scene.customer.add_people(2), records_per_notification=0
    )
    scene.stack.settle()
    assert scene.execution.counts() == {"errored": 2}
    assert "export" in scene.customer.executions()[0].reasons[0][1]

    before = scene.customer.executions()
    retried = retry(scene.stack.store, *scene.pages(), include_unknown=False)
    assert retried == Retried(never_fetched=True)
    assert scene.customer.executions() == before


def test_an_outage_is_probed_with_one_sync_at_a_time(scene):
    fault = scene.failing_syncs()
    executions = one_contact_executions(scene, 20)
    scene.stack.clock.run(600)
    before = len(scene.site.syncs)
    scene.stack.clock.run(2 * HOUR)
    assert 8 <= len(scene.site.syncs) - before <= 35
    assert "ended in error" in scene.problem

    fault.release()
    scene.stack.clock.run(1200)
    assert all(each.counts() == {"complete": 1} for each in executions)


@pytest.mark.parametrize("trouble", ["slow", "failing"])
@pytest.mark.parametrize(("troubled", "within"), [(1, 70), (5, 370)])
def test_a_sync_in_trouble_holds_up_no_other(scene, trouble, troubled, within):
    if trouble == "slow":
        scene.slow_syncs(4 * HOUR, uri="customobjects")
    scene.failing_syncs(uri="customobjects")
    orders = scene.site.add_custom_object("Orders", ["Item"])
    for order in scene.site.add_records(orders, [{"Item": "a"}] * troubled):
        scene.start("responsys-email", WELCOME, [order], custom_object=orders)
    scene.stack.clock.run(HOUR)

    (other,) = one_contact_executions(scene, 1)
    scene.stack.clock.run(within)
    assert other.counts() == {"complete": 1}


def test_a_sync_that_stays_active_for_four_hours_is_polled_and_not_made_again(scene):
    scene.slow_syncs(4 * HOUR)
    scene.run("responsys-email", WELCOME, [scene.contact()])
    assert scene.execution.counts() == {"complete": 1}
    assert len(scene.site.syncs) == 1
    assert len(scene.eloqua_requests(scene.site.syncs[0].uri)) < 100


def test_waiting_pages_share_one_run_which_keeps_within_eloquas_limit(stack, monkeypatch):
    monkeypatch.setitem(HOURLY_SYNCS, "syncActions", 62)
    scene = Scene(stack)
    scene.slow_syncs(30)
    executions = one_contact_executions(scene, 70)
    before = len(stack.machines.running)
    stack.clock.run(600)
    assert len(stack.machines.running) == before + 1
    stack.settle()
    assert all(each.counts() == {"complete": 1} for each in executions)
    assert 56 <= scene.site.busiest_hour("syncActions") <= 62


def test_with_a_revoked_token_nothing_runs_until_the_app_is_authorised_again(scene):
    executions = one_contact_executions(scene, 10)
    scene.site.revoke()
    assert scene.stack.clock.run(60)
    turns = len(invocations(scene.stack, "SyncPoller"))
    executions.append(scene.step.run([scene.contact()]))
    scene.stack.sweep()
    scene.stack.settle()
    assert len(invocations(scene.stack, "SyncPoller")) == turns
    assert all("authorise" in each.problem for each in scene.customer.executions())

    scene.site.install()
    scene.stack.settle()
    assert all(each.counts() == {"complete": 1} for each in executions)


def test_large_content_is_never_all_in_memory(scene, services):
    @services.content("mine")
    def mine(record, step):
        return html("{{ text }}", text=record.id.rjust(50_000, "x") + token_hex(100))

    people = scene.customer.add_people(600)
    scene.slow_syncs(30)
    scene.start("mine", None, people)
    scene.stack.settle()
    assert all(scene.execution.content[id][:50_000].lstrip("x") == str(id) for id in people)
    largest = max(each.size for each in scene.eloqua_requests("/data"))
    assert largest < 9_000_000

    reads = scene.stack.aws.requests["get_object"]
    journal = scene.stack.store.journals.read(scene.pages()[0])
    assert {each.value for each in journal.results.values()} == {""}
    assert scene.stack.aws.requests["get_object"] == reads


def test_days_without_a_token_do_not_count_as_days_of_failing(scene):
    scene.start("responsys-email", WELCOME, [scene.contact()])
    scene.site.revoke()
    scene.stack.settle()
    scene.stack.clock.skip(48 * HOUR)
    scene.failing_syncs(times=1)
    scene.site.install()
    scene.stack.settle()
    assert scene.execution.counts() == {"complete": 1}
