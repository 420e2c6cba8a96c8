"""Did this person get it, and if not, why?"""

from hashlib import sha256

import pytest

from elqrelay_tools.local.customer import WELCOME
from tests.support.inprocess.aws import partition
from tests.support.visitor import Page

pytestmark = pytest.mark.slow

JANE = "jane@example.com"
TEXTS = {"campaign": "Reminder", "country": "GB", "consent": "{{Contact.Field(C_Title)}}"}


def story(scene, who=JANE):
    found = scene.json("person", "show", who)
    return [(each["campaign"], each["outcome"], each["reason"]) for each in found]


def test_a_message_is_found_while_it_waits_and_once_it_has_gone(scene, sender):
    with scene.account.maintenance():
        sender.push("Jane@Example.com", "other@example.com")
        scene.stack.clock.run(30)
        ((_, outcome, reason),) = story(scene, " JANE@example.COM ")
        assert (outcome, "maintenance" in reason) == ("waiting", True)
    scene.stack.settle()
    (message,) = scene.json("person", "show", JANE)
    assert (message["campaign"], message["outcome"]) == ("Welcome", "done")
    assert (message["instance"], message["to"]) == (sender.id, JANE)
    assert message["received"] < message["ended"]


def test_it_says_why_not_and_follows_a_retry(scene):
    jane = scene.contact(JANE)
    scene.change(jane, subscribed=False)
    scene.run("responsys-email", WELCOME, [jane])
    scene.change(jane, subscribed=True)
    scene.stack.clock.skip(5)
    scene.run("responsys-email", {"campaign": "Missing"}, [jane])
    failed, suppressed = story(scene)
    assert suppressed == ("Welcome", "suppressed", "Unsubscribed in Eloqua")
    assert failed[:2] == ("Missing", "misconfigured")
    scene.customer.configure(scene.step, WELCOME)
    scene.retry()
    assert story(scene) == [("Welcome", "done", ""), suppressed]


@pytest.mark.parametrize(
    "typed",
    ["+447400123456", "07400 123456", "0044 7400-123-456", "447400123456", "+44 (0)7400 123456"],
)
def test_a_number_is_found_however_it_is_written(scene, typed):
    scene.run("responsys-sms", TEXTS, [scene.contact(C_MobilePhone="07400 123456", C_Title="yes")])
    (message,) = scene.json("person", "show", typed)
    assert (message["to"], message["outcome"]) == ("+447400123456", "done")
    assert story(scene, "+917400123456") == story(scene, "ada@example.com") == []


def test_a_message_is_under_the_address_that_it_went_to(scene):
    scene.account.add_member("stored@example.com", CUSTOMER_ID_="7")
    by_id = {"fields": {"CUSTOMER_ID_": "{{Contact.Field(C_Title)}}"}, "match": "CUSTOMER_ID_"}
    scene.run("responsys-email", WELCOME | by_id, [scene.contact(JANE, C_Title="7")])
    assert scene.sent == ["stored@example.com"]
    assert (story(scene), story(scene, "stored@example.com")) == ([], [("Welcome", "done", "")])


def test_a_test_send_is_there_and_a_data_step_is_not(scene):
    data = {"target": "list", "list": "CONTACTS", "fields": WELCOME["fields"]}
    assert scene.run("responsys-data", data, [scene.contact(JANE)]) == [("done", "")]
    page = Page.open(scene.customer.add_step("responsys-email", WELCOME).configure_url())
    page.press("try").press("send", **{"sample.C_EmailAddress": JANE})
    assert story(scene) == [("Welcome", "done", "A test")]


def test_a_lookup_makes_the_same_requests_at_ten_times_the_history(scene):
    step = scene.customer.add_step("responsys-email", WELCOME)
    people, requests = [scene.contact(JANE), *scene.customer.add_people(5)], []
    for executions in (1, 9):
        for _ in range(executions):
            step.run(people)
        scene.stack.settle()
        scene.stack.aws.requests.clear()
        found = story(scene)
        requests.append(scene.stack.aws.requests.total())
    assert (len(found), requests) == (10, [6, 6])


def test_the_ledger_holds_no_address_and_no_other_install_can_read_it(scene, stack):
    scene.run("responsys-email", WELCOME, [scene.contact(JANE)])
    digest = stack.store.ledger.digest(scene.install, JANE)
    items = partition(f"{scene.install}#{digest}")
    assert (len(items), "jane" in str(items).lower()) == (2, False)
    assert all("expires" in each for each in items.values())
    assert story(type(scene)(stack)) == []


def test_what_is_no_address_or_number_is_refused(scene):
    assert "not an email address or a mobile number" in scene.command("person", "show", "jane")


def test_an_execution_shows_addresses_and_times_and_is_found_by_its_key(scene):
    scene.queue_send("Jane@example.com", idempotency_key="order 7", campaign="Later")
    scene.stack.settle()
    (before,) = scene.json("executions", "show", "order 7")
    assert (before["address"], before["outcome"], before["retried"]) == (JANE, "misconfigured", "")

    scene.account.add_campaign("Later")
    scene.stack.clock.skip(3600)
    assert "Would retry 1 " in scene.command("executions", "retry", "order 7", "--dry-run")
    scene.stack.settle()
    assert scene.sent == []
    assert "Retrying 1 " in scene.command("executions", "retry", "order 7")
    scene.stack.settle()
    (after,) = scene.json("executions", "show", "order 7")
    assert before["received"] == after["received"] < after["retried"] <= after["ended"]
    (listed,) = scene.json("executions", "list")
    assert (listed["received"], listed["retried"]) == (after["received"], after["retried"])


def test_a_number_that_was_rejected_as_ambiguous_is_found(scene):
    contact = scene.contact(C_MobilePhone="07400 123456", C_Title="yes")
    scene.run("responsys-sms", TEXTS | {"country": ""}, [contact])
    for typed in ("07400 123456", "+447400123456"):
        assert "ambiguous" in story(scene, typed)[0][2]


def test_an_execution_whose_records_have_expired_says_so(scene):
    rows = [{"C_EmailAddress": f"{sha256(b'%d' % n).hexdigest()}@a.com"} for n in range(150)]
    scene.run("responsys-email", WELCOME, scene.site.add_contacts(rows))
    scene.stack.store.bucket.delete(scene.install, f"records/{scene.pages()[0].id.path}")
    assert "records have expired" in scene.command("executions", "show", scene.execution.id)
