"""Opt-outs and bounces go to Eloqua."""

import pytest

from elqrelay_tools.local.customer import WELCOME
from tests.support.inprocess.aws import stored
from tests.support.loop import ADA, BOB, DAY, EVE, HOUR, Loop
from tests.support.visitor import Page

pytestmark = pytest.mark.slow


def test_opt_outs_and_complaints_unsubscribe_and_hard_bounces_bounce(loop):
    loop.mail(ADA, BOB, EVE, "full@example.com", "fine@example.com")
    loop.feed.opt_out(ADA)
    loop.feed.complain(BOB)
    loop.feed.bounce(EVE)
    loop.feed.bounce("full@example.com", hard=False)
    loop.load()
    assert (loop.unsubscribed, loop.bounced) == ({ADA, BOB}, {EVE})
    assert loop.mail(ADA) == [("suppressed", "Unsubscribed in Eloqua")]


def test_no_contact_is_made_for_someone_whom_eloqua_does_not_have(loop):
    loop.queue_send(ADA)
    loop.stack.settle()
    loop.feed.opt_out(ADA)
    loop.load()
    assert (loop.unsubscribed, list(loop.site.contacts.ids())) == ({ADA}, [])


def test_an_email_group_is_left_instead_of_everything(loop):
    group = loop.site.add_asset("EmailGroup", "News", loop.contacts(ADA, BOB))
    loop.set(email_group=group.id)
    loop.mail(ADA, BOB)
    loop.queue_send(EVE)
    loop.stack.settle()
    loop.feed.opt_out(ADA)
    loop.feed.opt_out(EVE)
    loop.load()
    assert (group.members, loop.unsubscribed) == (set(loop.contacts(BOB)), set())
    assert len(loop.site.contacts.ids()) == 2


@pytest.mark.parametrize("with_sent_file", [True, False])
def test_a_bounce_goes_by_the_profile_and_not_by_a_forwarding_address(loop, with_sent_file):
    loop.mail(ADA, BOB)
    loop.feed.bounce(ADA, forwarded_to=BOB)
    loop.load(*loop.export(*["SENT"] * with_sent_file, "BOUNCE"))
    assert loop.bounced == {ADA}


def test_a_bounce_is_not_put_down_to_the_profiles_new_address(loop):
    loop.mail(ADA)
    loop.feed.bounce(ADA, forwarded_to="elsewhere@example.com")
    members = loop.account.lists["CONTACTS"]
    members.write(members.lookup("EMAIL_ADDRESS_", ADA)[0], {"EMAIL_ADDRESS_": BOB})
    loop.load()
    assert BOB not in loop.bounced


def test_an_address_that_opts_out_and_bounces_is_unsubscribed(loop):
    loop.mail(ADA)
    loop.feed.bounce(ADA)
    loop.feed.opt_out(ADA)
    loop.load()
    assert (loop.unsubscribed, loop.bounced) == ({ADA}, set())


def test_other_senders_mail_counts_only_on_a_list_that_is_named(loop):
    loop.mail(ADA)
    loop.account.add_list("STAFF")
    loop.feed.opt_out(BOB, **loop.others_mail(BOB))
    loop.feed.opt_out(EVE, **loop.others_mail(EVE, list="STAFF"))
    files = loop.export()
    assert (loop.load(*files)["unsubscribes"], loop.json("person", "show", BOB)) == (0, [])
    assert "Responsys has no list Missing" in loop.set(whole_lists=["Missing"])
    loop.set(whole_lists=["contacts"])
    loop.load(*files, "--again")
    assert loop.unsubscribed == {BOB}


def test_a_test_send_or_a_decision_does_not_make_a_campaign_the_installs_own(loop):
    theirs = loop.others_mail(BOB)
    step = loop.customer.add_step("responsys-email", WELCOME | theirs)
    Page.open(step.configure_url()).press("try").press("send", **{"sample.C_EmailAddress": ADA})
    assert loop.sent == [ADA]
    loop.ask(BOB, event="opted-out", **theirs)
    loop.feed.opt_out(BOB, **theirs)
    loop.load()
    assert (loop.paths, loop.unsubscribed) == ({BOB: "yes"}, set())


def test_one_installs_files_change_nothing_for_another(loop, stack, tmp_path):
    other = Loop(stack, tmp_path)
    loop.mail(ADA)
    other.mail(ADA)
    loop.feed.opt_out(ADA)
    loop.load()
    assert (other.unsubscribed, other.events(ADA), other.status["types"]) == (set(), [], [])


def test_a_classic_campaign_is_known_by_its_launch(loop):
    loop.account.add_campaign("Old", classic=True)
    loop.customer.connect(api="soap")
    loop.mail(ADA, campaign="Old")
    loop.feed.opt_out(ADA)
    loop.load()
    assert (loop.unsubscribed, loop.status["unnamed_campaigns"]) == ({ADA}, [])


def test_only_a_later_opt_in_replaces_an_opt_out_and_it_subscribes_nobody(loop):
    loop.mail(ADA, BOB, EVE)
    loop.change(*loop.contacts(EVE), subscribed=False)
    loop.feed.opt_out(ADA)
    loop.feed.opt_in(BOB)
    loop.skip(60)
    loop.feed.opt_in(ADA)
    loop.feed.opt_out(BOB)
    loop.feed.opt_in(EVE)
    assert loop.load()["passed_over"] == {"A later opt-in has replaced it": 1}
    assert loop.unsubscribed == {BOB}
    assert loop.mail(EVE) == [("suppressed", "Unsubscribed in Eloqua")]


def test_a_dry_run_gives_the_same_counts_and_changes_nothing(loop):
    loop.mail(ADA, BOB, EVE)
    loop.feed.opt_out(ADA)
    loop.feed.opt_out(BOB)
    loop.feed.bounce(EVE)
    loop.skip(60)
    loop.feed.opt_in(ADA)
    files = loop.export()
    dry = loop.load(*files, "--dry-run")
    assert (dry["unsubscribes"], dry["bounces"]) == (1, 1)
    assert (loop.site.address_statuses, loop.status["types"], loop.events(BOB)) == ({}, [], [])
    assert loop.load(*files) == dry


def test_opt_outs_outlast_an_eloqua_outage_and_no_pause_holds_them(loop):
    loop.mail(ADA)
    loop.feed.opt_out(ADA)
    loop.command("installs", "pause")
    loop.stack.eloqua.faults.syncs("error", times=2, site=loop.site.name)
    loop.load()
    assert loop.unsubscribed == {ADA}


def test_an_opt_in_that_is_read_while_eloqua_is_away_replaces_the_opt_out(loop):
    loop.mail(ADA, BOB)
    loop.feed.opt_out(ADA)
    loop.feed.opt_out(BOB)
    loop.site.revoke()
    loop.hand_over()
    loop.wait(HOUR)
    loop.feed.opt_in(ADA)
    loop.hand_over()
    loop.site.install()
    loop.wait(2 * HOUR)
    assert loop.unsubscribed == {BOB}
    assert loop.pages("eloqua-unsubscribes")[0].counts == {"done": 1, "suppressed": 1}


def test_an_opt_out_older_than_the_ledger_goes_by_the_profile(loop):
    theirs = loop.others_mail(ADA, BOB)
    loop.feed.opt_out(ADA, **theirs)
    loop.feed.opt_out(BOB, **theirs)
    loop.skip(60)
    loop.feed.opt_in(BOB)
    files = loop.export("OPT_OUT")
    loop.skip(31 * DAY)
    loop.set(whole_lists=["CONTACTS"])
    loop.load(*files)
    assert loop.unsubscribed == {ADA}


@pytest.mark.parametrize(
    ("step", "act"), [("eloqua-unsubscribes", "opt_out"), ("eloqua-bounces", "bounce")]
)
def test_an_import_that_was_given_up_can_be_retried_even_after_an_erasure(loop, step, act):
    loop.mail(ADA)
    getattr(loop.feed, act)(ADA)
    loop.failing_syncs()
    loop.hand_over()
    loop.fail_on(days=2)
    (page,) = loop.pages(step)
    assert (page.state, loop.erase(ADA).waiting) == ("unreported", 1)
    loop.stack.eloqua.faults.clear()
    loop.command("executions", "retry", page.execution, "--instance", step)
    loop.wait(HOUR)
    assert loop.unsubscribed | loop.bounced == {ADA}


def test_an_email_group_must_exist(loop):
    assert "Eloqua has no email group 9999" in loop.set(email_group=9999)


class TestSomeoneWhoIsErased:
    def test_they_are_unsubscribed_and_gain_no_history(self, loop):
        loop.mail(ADA)
        loop.feed.open(ADA)
        loop.load()
        loop.erase(ADA)
        loop.feed.click(ADA)
        loop.feed.opt_out(ADA)
        loop.load()
        assert (loop.unsubscribed, loop.json("person", "show", ADA)) == ({ADA}, [])
        assert ADA not in stored(loop.stack, loop.install)

    def test_their_opt_out_that_waits_still_goes(self, loop):
        loop.set(hold_above=0)
        loop.mail(ADA)
        loop.feed.opt_out(ADA)
        loop.load()
        assert loop.erase(ADA).waiting == 1
        loop.command("feedback", "confirm", "--yes")
        loop.stack.settle()
        assert loop.unsubscribed == {ADA}
        assert ADA not in stored(loop.stack, loop.install)

    @pytest.mark.parametrize("is_read_first", [True, False])
    def test_their_opt_in_still_counts(self, loop, is_read_first):
        loop.mail(ADA)
        loop.feed.opt_out(ADA)
        loop.skip(60)
        loop.feed.opt_in(ADA)
        if is_read_first:
            loop.load(*loop.export("OPT_IN"))
        loop.erase(ADA)
        loop.load()
        assert (loop.unsubscribed, loop.json("person", "show", ADA)) == (set(), [])
