"""What an earlier release stored, or left in flight, must open whole in this one."""

import json
import time
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import pytest

from elqrelay import Asset, Outcome
from elqrelay.bodies import Malformed
from elqrelay.delivery import lanes
from elqrelay.eloqua import Tokens
from elqrelay.installs import executions
from elqrelay.intake import feeders, firehose, pages, queued_sends
from elqrelay.operations.erasing import erase
from elqrelay.operations.upgrading import adopt
from elqrelay.outcome import Result
from elqrelay.people.persons import Person
from elqrelay.reporting.run import take_turn
from elqrelay.reporting.syncs import Job
from elqrelay.responsys import Account, Pending, Session
from elqrelay.store import aws, lines, table
from elqrelay.store.formats import FORMAT, UnknownFormat, build, unpack
from elqrelay.store.pages import PageId
from elqrelay.store.reports import unreported
from elqrelay_services import app
from tests.support.stored import table_and_bucket

STEP = "f82d50cd-86a9-4fca-b37e-4ec9a98b0339"
KINDS = {
    "action": "Action",
    "authorisation": "Authorisation",
    "batch": "Batch",
    "binding": "Binding",
    "campaign": "CampaignId",
    "change": "Change",
    "credential": "Credential",
    "delivery": "Delivery",
    "doubt": "Doubt",
    "entry": "Entry",
    "erasure": "Erasure",
    "event": "Event",
    "events": "PageEvents",
    "export": "Export",
    "feed": "Feed",
    "file": "EventFile",
    "followed": "Followed",
    "funnel": "Totals",
    "install": "Install",
    "instance": "Instance",
    "lane": "Lease",
    "load": "Load",
    "mark": "Entry",
    "nonce": "Nonce",
    "page": "Page",
    "profile": "Profile",
    "refusal": "Refusal",
    "seen": "SeenIds",
    "line": "Ticket",
    "syncs": "SyncRun",
    "watch": "Watch",
}
# The first release's runs needed these. `adopt` gives its pages tickets of today's kind.
RETIRED_KINDS, RETIRED_ATTRIBUTES = {"ticket"}, {"run"}


def subclasses(cls):
    return [each for own in cls.__subclasses__() for each in (own, *subclasses(own))]


CLASSES = {cls.__name__: cls for cls in subclasses(table.Item)}


def delivery(message):
    attributes = SimpleNamespace(approximate_receive_count="1", sent_timestamp="1797800000000")
    return SimpleNamespace(body=json.dumps(message), message_id="m", attributes=attributes)


def queued(queue):
    (message,) = aws.client("sqs").receive_message(QueueUrl=queue.url)["Messages"]
    return json.loads(message["Body"])


def test_every_kind_of_item_has_a_sample_in_the_present_format():
    files = Path(__file__).parent.glob(f"v{FORMAT}*.json")
    items = [item for path in files for item in json.loads(path.read_text())["items"].values()]
    kinds = {item["sk"]["S"].partition("#")[0] for item in items} - {"allowance", *RETIRED_KINDS}
    assert {KINDS[kind] for kind in kinds} == CLASSES.keys()


def test_each_item_keeps_its_key_and_every_attribute(sample, store):
    stored = table.Table("table")
    for raw in sample["items"].values():
        key = raw["pk"]["S"], raw["sk"]["S"]
        if kind := KINDS.get(key[1].partition("#")[0]):
            item = stored.get(CLASSES[kind], key)
            assert item.key == key
            stored.put(item)
            where = {"pk": raw["pk"], "sk": raw["sk"]}
            rewritten = aws.client("dynamodb").get_item(TableName="table", Key=where)["Item"]
            raw = {name: value for name, value in raw.items() if name not in RETIRED_ATTRIBUTES}
            assert rewritten | raw | {"v": rewritten["v"]} == rewritten


def test_an_item_of_a_later_release_is_refused(sample, store):
    later = sample["items"]["acme install"] | {"v": {"N": str(FORMAT + 1)}}
    aws.client("dynamodb").put_item(TableName="table", Item=later)
    with pytest.raises(UnknownFormat):
        store.installs.get("acme")


def test_what_is_sealed_still_makes_credentials(sample):
    secrets = sample["secrets"]
    assert Tokens(**secrets["eloqua"]).refresh == "refresh"
    assert Account(**secrets["responsys"]).password == "password"
    assert Session(**secrets["session"]).cookie == "JSESSIONID=1"


def test_a_half_sent_page_has_the_outcomes_that_it_had(store):
    page = store.pages.get(PageId("acme", STEP, "1001", "first"))
    journal = store.journals.read(page)
    in_full = zip(journal.results, store.journals.values(journal, journal.results), strict=True)
    assert {at: (each.outcome, each.value) for at, each in in_full} == {
        0: (Outcome.SUPPRESSED, None),
        2: (Outcome.DONE, None),
        3: (Outcome.UNKNOWN, None),
        5: (Outcome.DONE, {"{{Contact.Field(C_City)}}": "Leeds"}),
        6: (Outcome.DONE, True),
    }
    assert (journal.open, journal.crashes) == ([1, 7], {1: 1})
    (waiting,) = journal.in_flight
    pending = Pending(**json.loads(waiting.pending))
    assert (pending.request_id, unpack(waiting.rows)) == ("request-1", [1])

    service = app.get("responsys-email")
    settings = service.parse(store.instances.get("acme", STEP).settings)
    record = service.record(store.pages.records(page)[7], "", "1001")
    assert (record.id, record[settings.fields["FIRST_NAME"]]) == ("8", "Zoë")
    assert record.flag("subscribed")


def test_a_half_reported_page_still_knows_its_sync(store):
    page = store.pages.get(PageId("acme", STEP, "1000", "reporting"))
    job = Job("/contacts/syncActions/5", "/syncs/6", started=1797800003.5, setbacks=1)
    adopt(store, app, page)
    ((_, page),) = store.lines.due("acme", lines.RUNNING, 10)
    assert ([build(Job, each) for each in page.syncs], unreported(page)) == (
        [job],
        {3: "Invalid data"},
    )


def test_a_queued_page_is_taken_and_loses_the_records_seen_before(sample, store):
    message = sample["messages"]["page"]
    pages.take(store, app, message)
    records = store.pages.records(store.pages.get(PageId(**message["page"])))
    assert [record["Id"] for record in records] == ["9"]


def test_a_pages_own_run_is_ended(sample, store):
    assert take_turn(store, app, sample["messages"]["state"])["next"] == "end"


def test_a_parked_lane_is_woken_by_its_own_message_alone(sample, store):
    store.instances.update(store.instances.get("acme", STEP), settings=None)
    page = store.pages.get(PageId("acme", STEP, "1001", "first"))
    adopt(store, app, page)
    refused = Result(Outcome.MISCONFIGURED, "The step is not configured")
    for name, result in (("dispatch", None), ("wake", refused)):
        lanes.work(store, app, delivery(sample["messages"][name]), int(time.time()) + 120)
        assert store.journals.read(page).results.get(7) == result


def test_a_feeders_messages_are_taken(sample, store):
    switch = sample["messages"]["switch"]
    feeders.switch(store, app, switch)
    assert store.instances.get("acme", switch["feeder"]).active
    feeders.feed(store, app, delivery(sample["messages"]["feed"]))
    assert b"ada@example.com" in store.bucket.get("acme", queued(store.intake_queue)["body"])


def test_a_queued_send_is_taken(sample, store):
    queued_sends.accept(store, json.dumps(sample["messages"]["send"]), time.time())
    assert queued(store.responsys_queue)["lane"]["instance"] == "send-queue-transactional"


def test_history_opens_and_takes_a_queued_change(sample, store, monkeypatch):
    monkeypatch.setattr(firehose, "_current_name", lambda *_: "Summer")
    firehose.take(store, app, delivery(sample["messages"]["change"]), int(time.time()) + 120)
    activity = executions.activity(store, "acme", Asset("Campaign", "7"))
    changes = {(change.type, change.asset.name) for change in activity.changes}
    assert changes == {("Updated", "Spring"), ("Created", "Summer")}
    assert activity.figures[0].totals == {"sent": 3}
    with pytest.raises(Malformed, match="listener audit"):
        firehose.take(store, app, delivery(sample["messages"]["listener"]), 0)


def test_a_person_is_erased_from_what_the_release_stored(store, monkeypatch):
    monkeypatch.setattr(store, "env", replace(store.env, worker_timeout=0))  # nobody is at work
    page = store.pages.get(PageId("acme", STEP, "1001", "first"))
    *others, zoe = store.pages.records(page)
    address = zoe["C_EmailAddress"]
    assert address in table_and_bucket(store)
    erase(store, app, store.installs.get("acme"), Person.named(address), by="test")
    assert address not in table_and_bucket(store)
    assert store.pages.records(store.pages.get(page.id)) == [*others, {"Id": "8", "~erased": "yes"}]
