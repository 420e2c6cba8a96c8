"""After an erasure, nothing that is stored mentions the person, and nothing is sent to them."""

from hashlib import sha256

import pytest

from elqrelay import Call, EloquaField, Reject, SendSettings
from elqrelay.operations.erasing import erase
from elqrelay.people.persons import Person
from elqrelay.responsys import Recipient, SendEmail
from elqrelay_services import app
from elqrelay_tools.local.customer import WELCOME
from tests.support.inprocess.aws import stored

pytestmark = pytest.mark.slow

JANE, NAME, NUMBER = "zq7jane@example.com", "Zq7name", "7400 123456"
FIELDS = {"email": "{{Contact.Field(C_EmailAddress)}}", "name": "{{Contact.Field(C_FirstName)}}"}
CITY = "{{Contact.Field(C_City)}}"
TEXTS = {"campaign": "Reminder", "country": "GB", "consent": "{{Contact.Field(C_Title)}}"}


def is_there(scene):
    text = stored(scene.stack, scene.install)
    return any(marker in text for marker in ("zq7jane", "zq7name", NUMBER, NUMBER.replace(" ", "")))


def erase_jane(scene, who=JANE):
    assert is_there(scene)
    store = scene.stack.store
    done = erase(store, app, store.installs.get(scene.install), Person.named(who), by="test")
    assert not is_there(scene)
    return done.removed


@pytest.fixture
def jane(scene):
    values = {"C_FirstName": NAME, "C_MobilePhone": f"0{NUMBER}", "C_Title": "yes"}
    return scene.contact(JANE.title(), **values)


@pytest.mark.parametrize("others", [2, 400])
@pytest.mark.parametrize("stage", ["queued", "waiting", "paused", "failed", "sent"])
def test_at_any_stage_she_is_gone_and_the_others_are_untouched(scene, jane, stage, others):
    rows = [{"C_EmailAddress": f"{sha256(b'%d' % n).hexdigest()}@a.com"} for n in range(others)]
    people = [jane, *scene.site.add_contacts(rows)]
    scene.start(
        "responsys-email", {"campaign": "Missing"} if stage == "failed" else WELCOME, people
    )
    if stage == "paused":
        scene.command("installs", "pause")
    if stage == "waiting":
        scene.account.inject("maintenance")
    if stage != "queued":
        scene.stack.clock.run(3 if stage == "waiting" else 600)
    removed = erase_jane(scene)
    assert (removed["notifications"], removed["records"]) == (1, stage != "queued")

    scene.command("installs", "resume")
    scene.customer.configure(scene.step, WELCOME)
    scene.stack.settle()
    scene.retry()
    assert len(scene.sent) == others + (stage == "sent")
    assert (JANE in map(str.lower, scene.sent)) == (stage == "sent")
    assert "pending" not in scene.execution.counts()
    assert (scene.json("person", "show", JANE), is_there(scene)) == ([], False)


def test_a_worker_that_has_her_in_memory_does_not_send(scene, jane):
    scene.start("responsys-email", WELCOME, [*scene.customer.add_people(250), jane])

    def after_the_first_batch(operation, request):
        if len(scene.sent) == 200 and operation == "get_item":
            scene.stack.aws.before_call = lambda operation, request: None
            erase_jane(scene)

    scene.stack.aws.before_call = after_the_first_batch
    scene.stack.settle()
    assert (len(scene.sent), is_there(scene)) == (250, False)


def test_notifications_that_share_a_body_each_still_work(scene, jane):
    people = [jane, scene.contact()]
    step = scene.start("responsys-email", WELCOME, people)
    step.run(people)
    erase_jane(scene)
    scene.execution.notify()  # a repeat, which puts the whole body back
    scene.stack.settle()
    assert (scene.sent, is_there(scene)) == (["ada@example.com"] * 2, False)

    scene.stack.clock.skip(5)
    step.run(people)  # Eloqua still has her, and this is new work
    scene.stack.settle()
    assert len(scene.sent) == 4


def test_erasing_a_number_takes_the_same_contacts_email_too(scene, jane):
    scene.run("responsys-sms", TEXTS, [jane])
    scene.run("responsys-email", WELCOME, [jane])
    assert erase_jane(scene, f"+44 {NUMBER}")["records"] == 2
    assert scene.json("person", "show", JANE) == []


def test_her_records_in_other_steps_go_too_with_what_services_said_of_her(scene, services, jane):
    @services.action("quotes", fields=FIELDS)
    def quotes(record, step):
        raise Reject(f"{record['name']} is like <{JANE}>")

    services.content("shows", fields=FIELDS)(lambda record, step: record["name"] * 3000)
    people = [jane, scene.contact(C_FirstName="Ada")]
    scene.run("responsys-sms", TEXTS, people)
    scene.run("shows", {}, people)
    scene.run("quotes", {}, people)
    assert erase_jane(scene)["records"] == 3
    assert [reason for _, reason in scene.results()] == [
        "The person has been erased",
        "Ada is like <[erased]>",
    ]


def test_someone_elses_record_that_mentions_her_is_still_sent(scene):
    owner = WELCOME | {"variables": {"OWNER": "{{Contact.Field(C_Title)}}"}}
    scene.start(
        "responsys-email", owner, [scene.contact(C_Title=JANE), scene.contact("x" + JANE[3:])]
    )
    erase_jane(scene)
    scene.stack.settle()
    assert len(scene.sent) == 2


def test_what_is_still_in_a_queue_or_an_export_is_dropped_when_it_comes(scene, jane):
    scene.run("responsys-email", WELCOME, [jane])
    scene.account.outbox.clear()
    scene.slow_syncs(60)
    scene.start("responsys-email", WELCOME, [jane, scene.contact()], records_per_notification=0)
    feeder = scene.customer.add_step("queue-feeder", {"fields": FIELDS})
    feeder.activate()
    records = [{"email": JANE, "name": NAME}, {"email": "fed@example.com", "name": "Fed"}]
    feed = {"install": scene.install, "instance": feeder.id, "records": records}
    scene.stack.send("FeedQueue", feed)
    recipients = [{"email": JANE, "variables": {"NAME": NAME}}, {"email": "bob@example.com"}]
    scene.queue_send(recipients=recipients)
    erase_jane(scene)
    scene.stack.settle()
    assert (sorted(scene.sent), len(feeder.fed)) == (["ada@example.com", "bob@example.com"], 1)
    assert not is_there(scene)


def test_values_that_were_yet_to_be_imported_blank_nothing_in_eloqua(scene, services, jane):
    writes = {"title": "{{Contact.Field(C_Title)}}"}
    services.action("copies", fields=FIELDS, writes=writes)(lambda r, _: {"title": r["name"]})
    ada = scene.contact(C_FirstName="Ada")
    scene.start("copies", {}, [jane, ada])
    scene.site.revoke()
    scene.stack.settle()
    erase_jane(scene)
    scene.site.install()
    scene.stack.settle()
    titles = [scene.site.contacts.row(each)["C_Title"] for each in (jane, ada)]
    assert (titles, "pending" in scene.execution.counts()) == (["yes", "Ada"], False)


def test_an_answer_that_comes_after_the_erasure_does_not_bring_her_back(scene, jane):
    scene.customer.connect(api="async")
    scene.account.queue.pause()
    scene.start("responsys-email", WELCOME | {"mode": "send-only"}, [jane])
    scene.stack.clock.run(30)
    erase_jane(scene)
    scene.account.queue.release()
    scene.stack.settle()
    assert scene.results() == [("rejected", "The person has been erased")]


def test_her_marks_still_stop_a_repeat_and_the_allow_list_stays_on_without_her(scene, jane):
    scene.set_policy(allow_only=[JANE])
    scene.run("responsys-email", WELCOME, [jane])
    assert erase_jane(scene)["allow-list entries"] == 1
    assert scene.json("installs", "policy") == {"allow_only": []}
    scene.set_policy()
    scene.stack.clock.skip(5)
    again = scene.run("responsys-email", WELCOME | {"repeat_after_days": 1}, [jane])
    assert again[0][0] == "suppressed"


def test_another_installs_copy_stays(scene, stack, jane):
    other = type(scene)(stack)
    for each, contact in ((scene, jane), (other, other.contact(JANE))):
        each.run("responsys-email", WELCOME, [contact])
    erase_jane(scene)
    assert len(other.json("person", "show", JANE)) == 1


def while_paused(scene, who, *steps):
    """Each step is a service, its settings and its records."""
    scene.command("installs", "pause")
    for step in steps:
        scene.run(*step)
    store = scene.stack.store
    done = erase(store, app, store.installs.get(scene.install), Person.named(who), by="test")
    scene.command("installs", "resume")
    scene.stack.settle()
    return done


@pytest.mark.parametrize("rep", [JANE, f"+44{NUMBER}"])
def test_erasing_a_sales_rep_leaves_the_contacts_that_name_her(scene, services, rep):
    class Owned(SendSettings):
        owner: EloquaField = CITY

    @services.send("own", settings=Owned, fields=FIELDS)
    def own(record, step):
        return Call(SendEmail("Welcome"), Recipient({"EMAIL_ADDRESS_": record["email"]}))

    bob = [
        scene.contact("bob@example.com", C_MobilePhone="07400 999111", C_Title="yes", C_City=rep)
    ]
    texts = "responsys-sms", TEXTS | {"variables": {"OWNER": CITY}}, bob
    while_paused(scene, rep, texts, ("responsys-email", WELCOME, bob), ("own", {}, bob))
    assert (len(scene.sent), is_there(scene)) == (3, False)


@pytest.mark.parametrize("prefix", ["sean.o'", "sales&", "a=", "mary-", "x."])
def test_an_address_that_only_ends_as_hers_does_is_left_alone(scene, prefix):
    contact = scene.contact(f"{prefix}neill@example.com")
    while_paused(scene, "neill@example.com", ("responsys-email", WELCOME, [contact]))
    assert scene.sent == [f"{prefix}neill@example.com"]


@pytest.mark.parametrize("deleted", ["responsys-email", "responsys-sms"])
def test_a_deleted_step_still_ties_her_address_to_her_number(scene, jane, deleted):
    steps = {"responsys-email": WELCOME, "responsys-sms": TEXTS}
    scene.run(deleted, steps.pop(deleted), [jane])
    scene.step.delete()
    scene.account.outbox.clear()
    done = while_paused(scene, JANE, (*steps.popitem(), [jane]))
    assert (scene.sent, is_there(scene), done.also_known_as) == ([], False, ["+447400123456"])


def test_notifications_that_are_still_queued_tie_them_too(scene, jane):
    scene.start("responsys-email", WELCOME, [jane])
    scene.start("responsys-sms", TEXTS, [jane])
    erase_jane(scene)
    scene.stack.settle()
    assert (scene.sent, is_there(scene)) == ([], False)


@pytest.mark.parametrize("is_queued", [False, True])
def test_an_alert_to_her_about_a_lead_is_erased_and_the_lead_is_not(scene, is_queued):
    scene.command("installs", "pause")
    bob = scene.contact("bob@example.com", C_City=JANE, C_FirstName="Bob")
    alert = scene.start("responsys-email", {"campaign": "Welcome", "address": CITY}, [bob])
    scene.start("responsys-email", WELCOME, [bob])
    scene.stack.clock.run(0 if is_queued else 60)
    erase_jane(scene)
    scene.command("installs", "resume")
    scene.stack.settle()
    assert scene.sent == ["bob@example.com"]
    assert scene.results(alert.id) == [("suppressed", "The person has been erased")]


@pytest.mark.parametrize("text", ["www.example.com/refer?email={}", "referrer={}", "Ask '{}'."])
def test_a_mention_in_a_link_or_a_sentence_goes(scene, text):
    scene.run("responsys-email", WELCOME, [scene.contact(C_City=text.format(JANE))])
    erase_jane(scene)


@pytest.mark.parametrize("key", [f"welcome-{JANE}", f"a_b_{JANE}-2026", f"welcome/{JANE}"])
def test_she_is_taken_out_of_a_senders_key_and_of_anothers_variable(scene, key):
    other = {"email": "bob@example.com", "variables": {"NOTE": f"Contact:\n{JANE}"}}
    scene.queue_send(recipients=[other, {"email": JANE}], idempotency_key=key)
    scene.stack.settle()
    erase_jane(scene)


def test_her_block_of_content_is_given_to_eloqua_empty(scene, services, jane):
    services.content("shows", fields=FIELDS)(lambda record, step: record["name"])
    scene.start("shows", {}, [jane])
    erase_jane(scene)
    scene.stack.settle()
    assert "pending" not in scene.execution.counts()
