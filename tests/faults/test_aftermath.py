"""A message can come back after its own test is over, so everything is looked at once more."""


def test_nobody_was_mailed_twice(quiet_rig):
    repeats = {
        campaign.name: campaign.struck
        for campaign in quiet_rig.campaigns
        if max(campaign.mailed.values(), default=0) > campaign.times_due
    }

    assert not repeats


def test_nothing_but_poison_was_dead_lettered(quiet_rig):
    installs = [campaign.install for campaign in quiet_rig.campaigns]

    assert not [each for each in quiet_rig.letters() if any(id in each.body for id in installs)]
