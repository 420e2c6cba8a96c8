"""What Eloqua can do to a report or an export. None of it may cause a second send."""

import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from elqrelay.installs.responsys_access import _owner, stored_account
from elqrelay.operations.retrying import retry
from tests.faults.rig import TIME_SCALE, mostly_waits, until

SYNCS = "/syncs$"
TWO_BATCHES = 210


def requests_of(rig, campaign, method, path_end):
    return [
        each
        for each in list(rig.local.eloqua.requests)
        if (each.site, each.method) == (campaign.name, method) and each.path.endswith(path_end)
    ]


@pytest.mark.parametrize("old_token_survives", [True, False])
def test_ten_workers_that_meet_an_expired_token_refresh_it_once(rig, old_token_survives):
    campaign = rig.campaign()
    campaign.site.old_access_token_survives = old_token_survives
    workers = [rig.local.stack.eloqua(campaign.install) for _ in range(10)]
    together = threading.Barrier(10, action=campaign.site.expire_tokens)

    def work(eloqua):
        eloqua.identify()
        together.wait()
        return eloqua.identify().site_name

    with ThreadPoolExecutor(10) as threads:
        assert set(threads.map(work, workers)) == {campaign.name}
    assert campaign.site.counts["refreshes"] == 1


def test_ten_pages_that_meet_an_expired_token_refresh_it_once(rig):
    campaign = rig.campaign(10, page_size=1)
    campaign.site.expire_tokens()

    campaign.assert_all_mailed_once(pages=10)

    assert campaign.site.counts["refreshes"] == 1


def test_a_refresh_whose_answer_is_lost_is_recovered(rig):
    campaign = rig.campaign()
    campaign.site.old_access_token_survives = False
    campaign.site.expire_tokens()
    rig.local.eloqua.faults.lose_answer("POST", "/oauth2/token", site=campaign.name)

    campaign.assert_all_mailed_once()

    assert campaign.site.counts["refreshes"] == 2


def test_a_move_to_another_pod_is_followed_and_remembered(rig):
    campaign = rig.campaign()
    campaign.plan_once("sync_poller", "POST /api/bulk/2.0/syncs", campaign.site.move_pod)

    campaign.assert_all_mailed_once()

    assert campaign.site.pod == 1
    assert rig.store.installs.get(campaign.install).base_url == campaign.site.url


@pytest.mark.parametrize("status", [400, 401])
def test_a_revoked_install_waits_and_resumes_once_authorised_again(rig, status):
    campaign = rig.campaign()
    campaign.site.refused_refresh_status = status
    campaign.site.revoke()
    execution = campaign.start()

    assert "authorise" in until(campaign.problem)
    assert execution.counts() == {"pending": 3}
    campaign.site.install()

    campaign.assert_all_mailed_once(execution)
    assert campaign.site.counts["refreshes"] == 1


@pytest.mark.parametrize("spelling", ["error", "errored"])
def test_a_sync_that_ends_in_error_is_made_again(rig, spelling):
    campaign = rig.campaign()
    campaign.site.failed_sync_status = spelling
    rig.local.eloqua.faults.syncs("error", site=campaign.name)

    campaign.assert_all_mailed_once()

    assert len(campaign.site.syncs) == 2
    assert not campaign.site.definitions


def test_a_sync_that_warns_without_rejects_is_a_success(rig):
    campaign = rig.campaign()
    rig.local.eloqua.faults.syncs("warning", site=campaign.name)

    campaign.assert_all_mailed_once()

    assert [page.state for page in campaign.pages()] == ["finished"]
    assert len(campaign.site.syncs) == 1


def test_a_record_that_a_sync_rejects_stays_visible_and_can_be_reported_again(rig):
    campaign = rig.campaign()
    rig.local.eloqua.faults.syncs("rejects", site=campaign.name)
    execution = campaign.start()

    (page,) = campaign.settle()
    assert (page.state, execution.counts()) == ("unreported", {"complete": 2, "pending": 1})
    assert retry(rig.store, page, include_unknown=False).reports == 1

    campaign.assert_all_mailed_once(execution)
    assert not execution.late_reports


def test_a_500_is_not_repeated_before_its_retry_after(rig):
    campaign = rig.campaign()
    rig.local.eloqua.faults.respond("POST", SYNCS, 500, retry_after=600, site=campaign.name)

    campaign.assert_all_mailed_once()

    refused, accepted = requests_of(rig, campaign, "POST", "/syncs")
    assert accepted.at - refused.at >= 600 * TIME_SCALE


def test_each_call_of_a_report_may_lose_its_answer(rig):
    campaign = rig.campaign()
    calls = [("POST", "/syncactions$"), ("POST", "/data$"), ("POST", SYNCS), ("GET", "/syncs/")]
    faults = [rig.local.eloqua.faults.lose_answer(*call, site=campaign.name) for call in calls]

    campaign.assert_all_mailed_once()

    assert all(fault.hits for fault in faults)


def test_a_403_on_export_is_reported_as_permission(rig):
    campaign = rig.campaign(page_size=0)
    campaign.site.may_export = False

    assert campaign.run() == {"permission": 3}
    assert not campaign.mailed


def test_an_export_whose_data_expires_is_made_again(rig):
    campaign = rig.campaign(page_size=0)
    campaign.plan_once(
        "sync_poller", "GET /api/bulk/2.0/syncs/n/data", campaign.site.expire_exports
    )

    campaign.assert_all_mailed_once(pages=2)

    assert campaign.site.counts["exports"] == 2


def test_deleting_a_step_mid_run_stops_its_mail(rig):
    campaign = rig.campaign(TWO_BATCHES)
    campaign.plan_once("responsys_trigger", "PutItem answer", campaign.step.delete)
    campaign.start()

    assert [page.state for page in campaign.settle()] == ["abandoned"]
    assert campaign.mailed == campaign.once_each(campaign.people[:200])
    assert campaign.outcomes() == {"done": 200, "misconfigured": 10}


@mostly_waits
def test_a_step_deleted_without_notice_ends_unreported(rig):
    campaign = rig.campaign()
    campaign.plan_once(
        "responsys_trigger", "PutItem answer", lambda: campaign.step.delete(tell_app=False)
    )
    campaign.start()

    assert [page.state for page in campaign.settle()] == ["unreported"]
    assert campaign.mailed == campaign.once_each()


@mostly_waits
@pytest.mark.parametrize(
    ("function", "call", "mailed"),
    [
        ("notify", "PutObject bodies", 0),
        ("intake", "PutItem seen", 0),
        ("responsys_trigger", "PutItem answer", 200),
        ("sync_poller", "POST /api/bulk/2.0/syncs", TWO_BATCHES),
    ],
)
def test_uninstalling_mid_run_stops_the_mail_and_leaves_no_data(rig, function, call, mailed):
    campaign = rig.campaign(TWO_BATCHES)
    session = _owner(rig.store, stored_account(rig.store, campaign.install)), "rest"
    assert rig.store.vault.get(*session)
    campaign.plan_once(function, call, campaign.site.uninstall)
    campaign.start()

    # Late writes are the sweep's to erase, until it takes the install off its list.
    until(lambda: campaign.items()["install"]["listing"]["S"] != "installs")

    (marker,) = campaign.items().values()
    assert not any(text in str(marker) for text in (campaign.name, "127.0.0.1"))
    found = rig.s3.list_objects_v2(Bucket=rig.store.env.bucket, Prefix=campaign.install)
    assert not found.get("Contents")
    assert rig.store.vault.get(*session) is None
    assert campaign.mailed == campaign.once_each(campaign.people[:mailed])


def test_the_sweep_renews_tokens_that_lie_idle(rig):
    campaign = rig.campaign(swept=True)
    until(lambda: rig.store.installs.get(campaign.install).tokens_checked_at)
    assert campaign.site.counts["refreshes"] == 0

    eight_days_ago = int(time.time() - 8 * 86_400 * TIME_SCALE)
    campaign.backdate("credential#eloqua", saved_at=eight_days_ago)
    campaign.backdate("install", tokens_checked_at=eight_days_ago)

    until(lambda: campaign.site.counts["refreshes"])
    campaign.assert_all_mailed_once()
    assert campaign.site.counts["refreshes"] == 1
