"""The allow-list, the daily limit, the frequency cap and repeats."""

import json
import time
from itertools import count

import pytest

from elqrelay import Call, SendSettings
from elqrelay.eloqua import custom_object
from elqrelay.responsys import Recipient, SendEmail, SendSms
from elqrelay.telemetry import logger
from elqrelay_tools.local.customer import WELCOME
from tests.support.inprocess.queues import Killed
from tests.support.visitor import Page

pytestmark = pytest.mark.slow

ADA, BOB, EVE = "ada@example.com", "bob@example.org", "eve@example.net"
DAY = 86_400
ONCE = WELCOME | {"repeat_after_days": 7}
ONE_A_DAY = {"frequency_cap": {"messages": 1, "days": 1}}
TEXTS = {"campaign": "Reminder", "consent": "{{Contact.Field(C_Title)}}"}
RECEIPT = {"campaign": "Receipt", "transactional": True}
DONE = [("done", "")]


def overtake(stack, step, person):
    """Another step takes the person and works on them, while a worker stands where it is."""
    env = stack.store.env
    step.run([person])
    stack.clock.run(0.5)
    stack.store.env = env


@pytest.fixture
def morning(stack):
    stack.clock.skip(DAY - time.time() % DAY + 9 * 3600)


def test_only_those_on_the_allow_list_are_sent_to(scene, sender):
    scene.set_policy(allow_only=["Example.COM", "BOB@example.org"])
    sender.send(ADA, BOB, EVE, "x@sub.example.com", "example.com@example.net")
    assert sorted(scene.sent) == [ADA, BOB]
    assert scene.results(sender.id)[2] == ("suppressed", "Not on the allow-list")


def test_the_allow_list_holds_for_numbers_transactional_steps_and_tests(scene):
    scene.set_policy(allow_only=["+44 7400 123456"])
    people = [
        scene.contact(f"{n}@example.com", C_MobilePhone=f"+44740012345{n}", C_Title="yes")
        for n in (6, 7)
    ]
    scene.run("responsys-sms", TEXTS, people)
    scene.run("responsys-email", RECEIPT, people)
    page = Page.open(scene.step.configure_url()).press("try")
    assert "Not on the allow-list" in page.press("send", **{"sample.C_EmailAddress": ADA}).notices
    assert scene.sent == ["447400123456"]


def test_the_allow_list_goes_by_the_profile_that_a_call_would_reach(scene, services):
    @services.send("by-id")
    def by_id(record, step):
        row = Recipient({"CUSTOMER_ID_": "7", "EMAIL_ADDRESS_": ADA})
        return Call(SendEmail("Welcome", match="CUSTOMER_ID_"), row)

    scene.account.add_member(EVE, CUSTOMER_ID_="7")
    scene.set_policy(allow_only=[ADA])
    assert scene.run("by-id", {}, [scene.contact()])[0][0] == "suppressed"


@pytest.mark.parametrize("way_out", ["raised", "midnight"])
def test_work_past_the_daily_limit_waits(scene, sender, morning, way_out):
    scene.set_policy(daily_limit=2)
    sender.send(ADA, BOB, EVE)
    assert scene.sent == [ADA, BOB]
    assert "The daily limit of 2 is used up until 00:00 UTC" in scene.problem
    assert scene.run("responsys-email", RECEIPT, [scene.contact("r@example.com")]) == DONE

    if way_out == "raised":
        scene.set_policy(daily_limit=3)
    else:
        scene.stack.clock.skip(DAY - time.time() % DAY - 400)
        scene.wait(390)
        assert EVE not in scene.sent
    scene.stack.settle()
    assert scene.sent == [ADA, BOB, "r@example.com", EVE]


@pytest.mark.parametrize("fault", ["maintenance", "bad_row", "throttle"])
def test_what_was_not_sent_does_not_use_up_the_day(scene, morning, fault):
    scene.set_policy(daily_limit=3)
    scene.account.inject(fault)
    scene.run("responsys-email", WELCOME, scene.customer.add_people(5))
    assert len(scene.sent) == 3


def test_the_daily_limit_holds_no_data_step(scene):
    scene.set_policy(daily_limit=0)
    data = {"target": "list", "list": "CONTACTS", "fields": WELCOME["fields"]}
    assert scene.run("responsys-data", data, [scene.contact()]) == DONE


def test_a_repeat_is_suppressed_until_its_days_are_up_whichever_step_sent_first(scene, sender):
    scene.queue_send(ADA.upper())
    scene.stack.settle()
    assert "Configured" in sender.configure(repeat_after_days=7)
    sender.send(ADA, BOB)
    assert ("suppressed", "Had this campaign in the last 7 days") in scene.results(sender.id)
    scene.stack.clock.skip(7 * DAY - 3600)
    sender.send(ADA)
    assert len(scene.sent) == 2
    scene.stack.clock.skip(3600)
    sender.send(ADA)
    assert [each.lower() for each in scene.sent] == [ADA, BOB, ADA]


def test_two_records_with_one_address_get_one_message_and_another_campaign_goes(scene):
    orders = scene.site.add_custom_object("Orders", ["Email"])
    records = list(scene.site.add_records(orders, [{"Email": ADA}, {"Email": ADA.title()}]))
    fields = scene.stack.stack.eloqua(scene.install).bulk.fields(custom_object(orders.id))
    (field,) = (each for each in fields if each.name == "Email")
    settings = {"campaign": "Welcome", "address": field.statement, "repeat_after_days": 1}
    first = scene.run("responsys-email", settings, records, custom_object=orders)
    scene.run("responsys-email", settings | RECEIPT, records, custom_object=orders)
    assert [outcome for outcome, _ in first] == ["done", "suppressed"]
    assert [each.campaign for each in scene.account.outbox] == ["Welcome", "Receipt"]


def test_the_cap_counts_promotional_messages_for_each_channel(scene, sender):
    ada = scene.contact("ada2@example.com", C_MobilePhone="+447400123456", C_Title="yes")
    scene.set_policy(frequency_cap={"messages": 2, "days": 3})
    scene.account.add_campaign("Offer")
    for service, settings in [
        ("responsys-email", RECEIPT),
        ("responsys-sms", TEXTS),
        ("responsys-email", {"campaign": "Offer"}),
    ]:
        assert scene.run(service, settings, [ada]) == DONE
    for _ in range(2):
        scene.queue_send("ada2@example.com")
        scene.stack.settle()
    assert ("suppressed", "At the frequency cap of 2 in 3 days") in scene.results("send-queue")
    assert scene.run("responsys-email", RECEIPT, [ada]) == DONE
    assert len(scene.sent) == 5

    for _ in range(3):
        sender.send(BOB)
    assert scene.sent.count(BOB) == 2


@pytest.mark.parametrize(("fault", "later"), [("bad_row", "done"), ("error_after", "suppressed")])
def test_an_unknown_send_counts_and_one_that_failed_does_not(scene, fault, later):
    scene.set_policy(**ONE_A_DAY)
    ada = scene.contact()
    scene.account.inject(fault)
    scene.run("responsys-email", ONCE, [ada])
    assert scene.run("responsys-email", ONCE, [ada])[0][0] == later
    assert scene.sent == [ADA]


def test_a_retry_of_a_failure_does_not_repeat_what_another_step_has_since_sent(scene):
    ada = scene.contact()
    scene.account.inject("bad_row")
    scene.run("responsys-email", ONCE, [ada])
    scene.queue_send(ADA)
    scene.stack.settle()
    scene.retry()
    assert (scene.sent, scene.results()[0][0]) == ([ADA], "suppressed")


def test_a_message_that_responsys_has_queued_is_waited_for(scene):
    scene.customer.connect(api="async")
    scene.account.queue.pause()
    ada = scene.contact()
    steps = [scene.start("responsys-email", ONCE, [ada]) for _ in range(2)]
    scene.stack.clock.run(900)
    assert [scene.results(step.id) for step in steps] == [[], []]
    scene.account.queue.release()
    scene.stack.settle()
    assert sorted(scene.results(step.id)[0][0] for step in steps) == ["done", "suppressed"]


@pytest.mark.parametrize("then", ["goes on", "dies"])
def test_a_second_step_may_run_at_any_point_of_the_first(stack, scene, then):
    """Before each of a worker's AWS calls in turn, another step's runs from end to end."""
    scene.set_policy(**ONE_A_DAY)
    first, second = (scene.customer.add_step("responsys-email", WELCOME) for _ in range(2))
    for point in count():
        person, calls = scene.contact(f"p{point}@example.com"), count()

        def interrupt(operation, request, point=point, person=person, calls=calls):
            is_worker = logger.get_current_keys().get("function") == "ResponsysTrigger"
            if is_worker and next(calls) == point:
                stack.aws.before_call = lambda operation, request: None
                overtake(stack, second, person)
                if then == "dies":
                    raise Killed

        execution = first.run([person])
        stack.aws.before_call = interrupt
        stack.settle(failing=True)
        if stack.aws.before_call is interrupt:
            stack.aws.before_call = lambda operation, request: None
            break
        is_unknown = execution.counts() == {"errored": 1}
        assert scene.sent.count(f"p{point}@example.com") in ((0, 1) if is_unknown else (1,))
    for step in (first, second):  # each has had its turn to lose
        assert any(page.counts.get("suppressed") for page in scene.pages(step.id))


@pytest.mark.parametrize(
    ("typed", "cause"),
    [
        ({"frequency_cap": {"messages": 1, "days": 31}}, "30 at most"),
        ({"frequency_cap": {"messages": 0, "days": 1}}, "frequency_cap.messages"),
        ({"daily_limit": "100"}, "daily_limit"),
        ({"daily_limit": True}, "daily_limit"),
        ({"allow_only": "example.com"}, "allow_only"),
        ({"allow_only": ["07400 123456"]}, "country code"),
        ({"allow_only": ["*.example.com"]}, "not an address, a domain or a number"),
        ({"allow_only": ["a.com"] * 201}, "at most 200"),
        ({"alow_only": []}, "alow_only"),
    ],
)
def test_a_bad_policy_is_refused_and_the_old_one_stays(scene, tmp_path, typed, cause):
    scene.set_policy(daily_limit=5)
    (file := tmp_path / "policy.json").write_text(json.dumps(typed))
    assert cause in scene.command("installs", "policy", "--file", file)
    assert scene.json("installs", "policy") == {"daily_limit": 5}


def test_a_repeat_that_would_outlast_the_ledger_is_refused(sender):
    assert "so this can be 30 at most" in sender.configure(repeat_after_days=31)


@pytest.mark.parametrize("has_address", [False, True])
def test_a_send_by_customer_id_counts_although_no_limit_was_set_then(scene, services, has_address):
    fields = {"email": "{{Contact.Field(C_EmailAddress)}}"} if has_address else {}
    call = Call(
        SendEmail("Welcome", match="CUSTOMER_ID_", merge=False), Recipient({"CUSTOMER_ID_": "7"})
    )
    services.send("by-id", settings=SendSettings, fields=fields)(lambda record, step: call)
    scene.account.add_member(ADA, CUSTOMER_ID_="7")
    ada = scene.contact()
    assert scene.run("by-id", {}, [ada]) == DONE
    later = ("responsys-email", ONCE) if has_address else ("by-id", {"repeat_after_days": 7})
    assert scene.run(*later, [ada])[0][0] == "suppressed"


def test_a_test_send_counts_although_no_limit_was_set_then(scene):
    page = Page.open(scene.customer.add_step("responsys-email", WELCOME).configure_url())
    page.press("try").press("send", **{"sample.C_EmailAddress": ADA})
    results = scene.run("responsys-email", ONCE, [scene.contact(ADA)])
    assert results == [("suppressed", "Had this campaign in the last 7 days")]
    assert scene.sent == [ADA]


def test_an_event_is_no_repeat_of_a_campaign_with_its_name(scene):
    ada, event = scene.contact(), {"event": "Welcome", "list": "CONTACTS", "repeat_after_days": 7}
    scene.account.add_event("Welcome")
    scene.run("responsys-email", WELCOME, [ada])
    outcomes = [scene.run("responsys-event", event, [ada])[0][0] for _ in range(2)]
    assert outcomes == ["done", "suppressed"]


def test_a_failure_does_not_come_to_count_when_its_page_expires(scene):
    ada = scene.contact()
    scene.account.inject("bad_row", times=2)
    scene.run("responsys-email", ONCE, [ada])
    scene.stack.clock.skip(26 * DAY)
    scene.retry()
    scene.stack.clock.skip(5 * DAY)
    assert (scene.run("responsys-email", ONCE, [ada]), scene.sent) == (DONE, [ADA])


def test_a_request_that_expires_in_responsyss_queue_gives_back_its_part_of_the_day(scene, morning):
    scene.customer.connect(api="async")
    scene.set_policy(daily_limit=3)
    scene.account.queue.pause()
    scene.start("responsys-email", WELCOME, scene.customer.add_people(3))
    scene.stack.clock.run(60)
    scene.account.queue.expire()
    scene.account.queue.release()
    scene.stack.settle()
    assert len(scene.sent) == 3


def test_repeats_are_suppressed_together_however_little_of_the_day_is_left(scene, morning):
    people = scene.customer.add_people(20)
    scene.run("responsys-email", WELCOME, people)
    scene.set_policy(daily_limit=1)
    scene.run("responsys-email", ONCE, people)
    assert scene.stack.store.journals.read(scene.pages()[0]).length == 1


BY_ID = {"match": "CUSTOMER_ID_", "fields": {"CUSTOMER_ID_": "{{Contact.Field(C_Title)}}"}}


def test_a_text_and_an_email_to_one_customer_id_have_a_cap_each(scene, services):
    call = Call(
        SendSms("Reminder", match="CUSTOMER_ID_", merge=False), Recipient({"CUSTOMER_ID_": "7"})
    )
    services.send("texts")(lambda record, step: call)
    mobile = {
        "MOBILE_NUMBER_": "447400123456",
        "MOBILE_COUNTRY_": "GB",
        "MOBILE_PERMISSION_STATUS_": "I",
    }
    scene.account.add_member(ADA, CUSTOMER_ID_="7", **mobile)
    ada = scene.contact(C_Title="7")
    assert scene.run("texts", {}, [ada]) == DONE
    scene.set_policy(**ONE_A_DAY)
    assert scene.run("responsys-email", WELCOME | BY_ID, [ada]) == DONE


def test_a_customer_id_that_has_passed_to_another_address_is_no_repeat(scene):
    assert scene.run("responsys-email", ONCE | BY_ID, [scene.contact(ADA, C_Title="7")]) == DONE
    (profile,) = scene.account.members()
    scene.account.lists["CONTACTS"].write(int(profile["RIID_"]), {"CUSTOMER_ID_": "8"})
    assert scene.run("responsys-email", ONCE | BY_ID, [scene.contact(BOB, C_Title="7")]) == DONE


def test_an_unknown_send_still_counts_after_its_retry_has_failed(scene):
    ada = scene.contact()
    scene.account.inject("error_after")
    scene.run("responsys-email", ONCE, [ada])
    scene.account.inject("bad_row")
    scene.command("executions", "retry", scene.execution.id, "--include-unknown")
    scene.stack.settle()
    assert scene.results()[0][0] == "rejected"
    assert (scene.run("responsys-email", ONCE, [ada])[0][0], scene.sent) == ("suppressed", [ADA])
