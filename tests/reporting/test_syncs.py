"""A feeder's import puts people on a campaign, so it is never repeated."""

import pytest

from tests.support.inprocess.aws import refusal
from tests.support.visitor import Page


@pytest.fixture
def feeder(scene):
    score = scene.site.add_field(scene.site.contacts, "C_Score", type="number")
    fields = {"email": "{{Contact.Field(C_EmailAddress)}}", "score": score}
    scene.step = scene.customer.add_step("queue-feeder", {"fields": fields})
    return scene.step


def feed(scene, *scores):
    records = [{"email": f"{n}@example.com", "score": each} for n, each in enumerate(scores)]
    message = {"install": scene.install, "instance": scene.step.id, "records": records}
    scene.stack.send("FeedQueue", message)
    scene.stack.clock.run(120)


def test_a_retry_imports_a_refused_row_and_not_one_that_was_kept(scene, feeder):
    feeder.activate()
    scene.stack.eloqua.faults.syncs("rejects", site=scene.site.name)
    feed(scene, 1, "lots")
    kept = ("done", "Imported without {{Contact.Field(C_Score)}}: Invalid data.")
    assert (scene.results()[0][0], scene.results()[1]) == ("rejected", kept)
    for _ in range(2):
        scene.retry()
    assert scene.results() == [("done", ""), kept]
    assert len(feeder.fed) == len(set(feeder.fed)) == 2


def test_a_sync_that_has_started_is_not_forgotten_in_a_long_throttle(scene, feeder):
    throttles = iter(range(3))

    def throttle(operation, request):
        if "sync#running#0" in str(request) and next(throttles, None) is not None:
            scene.stack.clock.skip(20)
            raise refusal("ThrottlingException", operation)

    feeder.activate()
    scene.stack.aws.before_call = throttle
    feed(scene, 1)
    scene.stack.settle()
    assert (scene.results(), len(feeder.fed)) == ([("done", "")], 1)


def test_held_rows_that_have_expired_say_so_and_cause_no_rush_of_turns(scene, feeder):
    feed(scene, *range(1000))
    scene.stack.aws.objects.clear()
    scene.stack.invocations.clear()
    feeder.activate()
    scene.stack.clock.run(300)
    assert len(scene.stack.invocations) < 10
    assert scene.problem == "The stored records have expired"


@pytest.mark.parametrize("fault", ["lost start", 400, 500])
def test_an_import_that_may_be_running_is_not_made_again(scene, feeder, fault):
    feeder.activate()
    faults, site = scene.stack.eloqua.faults, scene.site.name
    if fault == "lost start":
        faults.lose_answer("POST", "/syncs$", site=site)
    else:
        faults.respond("GET", r"/syncs/\d+$", fault, site=site)
    feed(scene, 1)
    assert (scene.results(), len(feeder.fed)) == ([("done", "")], 1)
    assert scene.customer.executions()[0].state == "finished"


def test_an_import_whose_start_failed_is_made_again(scene, feeder):
    feeder.activate()
    scene.stack.eloqua.faults.respond("POST", "/syncs$", 500, site=scene.site.name)
    feed(scene, 1)
    assert (len(feeder.fed), len(scene.site.syncs)) == (1, 1)


def test_a_row_whose_feeder_is_deleted_before_its_campaign_starts_is_not_done(scene, feeder):
    feed(scene, 1)
    feeder.delete()
    scene.wait(600)
    assert "abandoned 1 dropped" in " ".join(scene.command("executions", "list").split())


def test_those_who_were_fed_stay_done_while_a_retry_is_held(scene, feeder):
    feeder.activate()
    scene.stack.eloqua.faults.syncs("rejects", site=scene.site.name)
    feed(scene, 1, 2, 3)
    feeder.deactivate()
    scene.stack.settle()
    scene.retry()
    assert "held 2 done, 1 waiting" in " ".join(scene.command("executions", "list").split())


def test_activating_a_feeder_tells_it_its_campaign(scene, feeder):
    feeder.activate()
    feed(scene, 1)
    assert "1 done" in Page.open(scene.site.menu_url("activity", feeder.asset)).text
