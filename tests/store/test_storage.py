"""AWS's failures, Responsys's allowance, and what time and settings do to stored things."""

import json
import random
import time
from unittest import mock

import pytest

from elqrelay.installs.responsys_access import _owner
from elqrelay.responsys import Account
from elqrelay.store import aws
from elqrelay.store.environment import DAY
from elqrelay.store.formats import pack, unpack
from elqrelay.store.pages import Page
from tests.support.inprocess.aws import refusal
from tests.support.inprocess.scene import Scene

WELCOME = {"campaign": "Welcome"}
DONE = ("done", "")


def fail(stack, times, when):
    """Returns the list of the calls that have been failed."""
    failed = []

    def before(operation, request):
        if len(failed) < times and when(operation, str(request)):
            failed.append(operation)
            reasons = [{"Code": "ThrottlingError"}]
            raise refusal("TransactionCanceledException", operation, CancellationReasons=reasons)

    stack.aws.before_call = before
    return failed


def raw_items(scene, prefix):
    found = aws.client("dynamodb").query(
        TableName="Table",
        KeyConditionExpression="pk = :pk AND begins_with(sk, :sk)",
        ExpressionAttributeValues={":pk": {"S": scene.install}, ":sk": {"S": prefix}},
    )
    return found["Items"]


def put_raw(item):
    aws.client("dynamodb").put_item(TableName="Table", Item=item)


@pytest.mark.parametrize("pages", [1, 2])
def test_an_answer_is_kept_through_a_throttle(scene, pages):
    failed = fail(scene.stack, 4, lambda _, request: "'results'" in request)
    people = scene.customer.add_people(2)
    results = scene.run("responsys-email", WELCOME, people, records_per_notification=2 // pages)
    assert (results, len(failed)) == ([DONE] * 2, 4)


@pytest.mark.parametrize("key", ["binding#", "instance#", "lane#", "credential#"])
def test_a_passing_failure_delays_a_receipt_by_seconds(scene, key):
    failed = fail(scene.stack, 2, lambda _, request: key in request)
    scene.queue_send("ada@example.com", campaign="Receipt", transactional=True)
    scene.stack.clock.run(10)
    assert (scene.sent, len(failed)) == (["ada@example.com"], 2)


def test_a_message_outlasts_half_an_hour_of_failures(scene):
    scene.start("responsys-email", WELCOME, [scene.contact()])
    until = time.time() + 1800
    fail(scene.stack, 100, lambda *_: time.time() < until)
    scene.stack.settle(failing=True)
    assert scene.results() == [DONE]


@pytest.mark.parametrize("sliding", [False, True])
def test_a_burst_at_the_end_of_a_minute_is_never_throttled(stack, sliding):
    scene = Scene(stack, limits={"send": 10})
    scene.account.behaviour.sliding_window = sliding
    stack.clock.skip(58 - time.time() % 60)
    ada = scene.contact()
    step = scene.start("responsys-email", WELCOME, [ada])
    for _ in range(28):  # one address cannot share a call
        step.run([ada])
    stack.settle()
    calls = scene.calls("mergeTriggerEmail")
    assert (len(calls), any(call.throttled for call in calls)) == (29, False)
    assert calls[-1].time - calls[0].time < 3.2 * 60


def test_an_executions_ids_are_read_at_a_cost_that_does_not_grow(scene):
    dice, seen, read, expected = random.Random(1), scene.stack.store.seen, [], set()
    pages = [
        Page(install=scene.install, instance="s", execution="1", page=f"{n}") for n in range(60)
    ]
    offered = [{str(dice.randrange(1, 2000)) for _ in range(50)} for _ in pages]
    won = []
    with mock.patch.object(scene.stack.aws, "after_call") as after:
        for page, ids in zip(pages, offered, strict=True):
            after.reset_mock()
            won.append(seen.claim(page, ids))
            read.append(sum(len((c.args[3] or {}).get("Items", ())) for c in after.call_args_list))
            assert won[-1] == ids - expected
            expected |= ids
    assert max(read) <= 8
    for lapse in (0, 2 * DAY):  # by then the bucket may have lost the summary
        scene.stack.clock.skip(lapse)
        assert [seen.claim(page, ids) for page, ids in zip(pages, offered, strict=True)] == won


@pytest.mark.parametrize(("days", "sent"), [(29, 2), (31, 5), (91, 5)])
def test_a_send_key_lasts_the_retention_and_takes_or_drops_a_message_whole(scene, days, sent):
    addresses = [f"{n}@example.com" for n in range(3)]
    scene.queue_send(*addresses[:2], idempotency_key="same")
    scene.stack.settle()
    scene.stack.clock.skip(days * DAY)
    scene.queue_send(*addresses, idempotency_key="same")
    scene.stack.settle()
    assert len(scene.sent) == sent


def test_batches_expire_with_their_page_and_not_by_the_present_retention(scene):
    scene.start("responsys-email", WELCOME, [scene.contact()])
    with scene.account.maintenance():
        scene.stack.clock.run(3600)
    scene.stack.settle()
    assert {item["expires"]["N"] for item in raw_items(scene, "batch#")} == {
        str(scene.pages()[0].expires)
    }


def test_a_page_that_has_lost_a_batch_is_not_retried(scene):
    scene.run("responsys-email", WELCOME, [scene.contact()])
    (batch,) = raw_items(scene, "batch#")
    aws.client("dynamodb").delete_item(TableName="Table", Key={k: batch[k] for k in ("pk", "sk")})
    scene.retry()
    assert len(scene.sent) == 1


@pytest.mark.parametrize("damage", [{"v": {"N": "2"}}, {"records": {"B": b"noise"}}])
def test_an_unreadable_page_holds_up_neither_its_lane_nor_the_sweep(scene, damage):
    first, second = scene.customer.add_people(2)
    with scene.account.maintenance():
        scene.start("responsys-email", WELCOME, [first]).run([second])
        scene.stack.clock.run(2 * 3600)
    put_raw(raw_items(scene, "page#")[0] | damage)
    scene.stack.clock.clear()  # so that only the sweep can wake the lane
    scene.stack.clock.skip(600)
    scene.stack.sweep()
    scene.stack.clock.run(60)
    assert scene.sent == ["person1@example.com"]


def test_keys_that_a_later_release_adds_are_ignored(stack):
    scene, vault = Scene(stack, api="async"), stack.store.vault
    scene.account.queue.pause()
    scene.start("responsys-email", WELCOME, [scene.contact(), scene.contact("bad")])
    stack.clock.run(1)
    for item in raw_items(scene, "batch#"):
        if "pending" in item:
            item["pending"]["S"] = json.dumps(json.loads(item["pending"]["S"]) | {"later": 1})
        else:
            item["results"]["B"] = pack([[*row, "later"] for row in unpack(item["results"]["B"])])
        put_raw(item)
    account = Account(**vault.read(vault.get(scene.install, "responsys")))
    session = _owner(stack.store, account), "rest"
    for owner, name in ((scene.install, "responsys"), (scene.install, "eloqua"), session):
        vault.save(owner, name, vault.read(vault.get(owner, name)) | {"later": 1})
    scene.account.queue.release()
    stack.settle()
    assert scene.execution.counts() == {"complete": 1, "errored": 1}
