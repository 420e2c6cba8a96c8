"""The first release is deployed, left with records at every stage, and then deployed over."""

import json
from collections import Counter

import boto3
import pytest

from elqrelay_tools.local.customer import WELCOME, Customer
from elqrelay_tools.local.stack import LocalStack
from tests.support.harness import PATIENCE, closed, eventually, mailed
from tests.support.released import COMMIT, unpack_release

pytestmark = pytest.mark.local_stack

PEOPLE = 3
FEEDER = {"fields": {"email": "{{Contact.Field(C_EmailAddress)}}"}}


@pytest.fixture
def local(tmp_path):
    if not unpack_release(tmp_path):
        pytest.skip(f"this clone is too shallow to hold the first release, {COMMIT}")
    with LocalStack(project=tmp_path, time_scale=0.01) as local:
        yield local


class Stage:
    def __init__(self, local, name, **options):
        self.customer = Customer(local, name, **options)
        self.site, self.account = self.customer.site, self.customer.account
        self._store = local.stack.store

    def start(self, **options):
        step = self.customer.add_step("responsys-email", WELCOME, **options)
        self.execution = step.run(self.customer.add_people(PEOPLE))

    def reaches(self, test):
        eventually(lambda: any(map(test, self._store.pages.of(self.customer.install))))


def read_intake(local, *, enabled):
    functions = boto3.client("lambda")
    sources = functions.list_event_source_mappings(FunctionName=local.stack.resources["Intake"])
    for source in sources["EventSourceMappings"]:
        functions.update_event_source_mapping(UUID=source["UUID"], Enabled=enabled)


def queue_urls(local):
    return {name: url for name, url in local.stack.resources.items() if name.endswith("Queue")}


def test_records_at_every_stage_are_finished_and_nobody_is_mailed_twice(local):
    names = ("Queued", "Waiting", "Claimed", "Exporting", "Reporting", "Held", "Sending")
    stages = {name: Stage(local, name) for name in names} | {
        "Async": Stage(local, "Async", api="async")
    }
    queued, waiting, claimed, exporting, reporting, held, sending, asynchronous = stages.values()
    sqs, outputs, syncs = boto3.client("sqs"), local.stack.outputs, local.eloqua.faults.syncs

    obstacles = [waiting.account.maintenance(), sending.account.maintenance()]
    obstacles += [syncs(hold=True, site=name) for name in ("Exporting", "Reporting")]
    asynchronous.account.queue.pause()
    asynchronous.account.behaviour.progress_as_error = False  # which the first release misread
    for stage in (waiting, reporting, asynchronous):
        stage.start()
    exporting.start(records_per_notification=0)
    feeder = held.customer.add_step("queue-feeder", FEEDER)
    feed = {"instance": feeder.id, "records": [{"email": "fed@example.com"}]}
    send = {"idempotency_key": "k", "campaign": "Welcome", "recipients": [{"email": "a@x.com"}]}
    send = json.dumps({"install": sending.customer.install, **send})
    feed = json.dumps({"install": held.customer.install, **feed})
    sqs.send_message(QueueUrl=outputs["FeedQueueUrl"], MessageBody=feed)
    sqs.send_message(QueueUrl=outputs["SendQueueUrl"], MessageBody=send)
    for stage in (waiting, sending):
        stage.reaches(lambda page: page.problem)
    for stage in (exporting, reporting):
        stage.reaches(lambda page: page.syncs and page.syncs[0]["sync"])
    held.reaches(lambda page: page.state == "held")
    eventually(lambda: len(asynchronous.account.queue))
    answer = claimed.account.inject("hold_answer")
    claimed.start()
    answer.wait(PATIENCE)
    read_intake(local, enabled=False)
    queued.start()
    assert not queued.customer.executions()

    urls = queue_urls(local)
    local.upgrade()
    assert queue_urls(local).items() >= urls.items()
    assert "Review" not in local.stack.resources

    read_intake(local, enabled=True)
    exporting.reaches(lambda page: page.state == "exporting")
    local.sweep()  # which must not take a page over twice
    for obstacle in (*obstacles, answer, asynchronous.account.queue):
        obstacle.release()
    feeder.activate()
    sqs.send_message(QueueUrl=outputs["SendQueueUrl"], MessageBody=send)
    reporting.execution.notify(reversed(reporting.execution.records))

    everyone = Counter(f"person{n}@example.com" for n in range(PEOPLE))
    for stage in (queued, waiting, claimed, exporting, reporting, asynchronous):
        statuses = set(stage.execution.wait(PATIENCE).values())
        # The worker that held the claim may not have outlived the upgrade to record its answer.
        assert statuses == {"complete"} or (stage, statuses) == (claimed, {"errored"})
        assert {each.state for each in closed(stage.customer)} == {"finished"}
        assert mailed(stage.customer) == everyone
    assert (len(reporting.site.syncs), exporting.site.counts["exports"]) == (1, 1)
    assert closed(sending.customer)
    assert mailed(sending.customer) == {"a@x.com": 1}
    assert closed(held.customer)
    assert len(eventually(lambda: feeder.fed)) == 1
