from tests.faults.rig import PATIENCE, mostly_waits
from tests.faults.soak import UNTRACED, Findings, judge, soak


@mostly_waits
def test_a_short_soak_loses_nobody_and_mails_nobody_twice(rig):
    findings = soak(rig, contacts=1_500, seed=1)

    assert findings.passed, str(findings)
    assert findings.counts["complete"]
    assert len(findings.faults) >= 12


def test_the_soak_notices_a_loss_a_repeat_and_an_unexplained_unknown(rig):
    campaign = rig.campaign(4)
    twice, unknown, pending, unsent = campaign.people
    campaign.times_due = 2
    for _ in range(2):
        campaign.start([twice]).wait(PATIENCE)
    lost_answer = campaign.account.inject("lost_answer")
    campaign.finish(campaign.start([unknown]), pages=3)
    lost_answer.calls[0].fault = None
    statuses = {twice: "complete", unknown: "errored", pending: "pending", unsent: "complete"}

    judge(rig, campaign, statuses, findings := Findings())

    assert (findings.counts["lost"], findings.counts["mailed twice"]) == (2, 1)
    assert findings.unknown == {UNTRACED: 1}
    assert not findings.passed


def test_the_soak_traces_a_refused_row_whose_batch_then_lost_its_answer(rig):
    campaign = rig.campaign()
    campaign.account.inject("bad_row")
    campaign.account.inject("lost_answer")
    campaign.finish(execution := campaign.start())

    judge(rig, campaign, execution.statuses(), findings := Findings())

    assert [call.rows for call in campaign.sends] == [3, 2]
    assert findings.unknown == {"Responsys: lost_answer": 3}
