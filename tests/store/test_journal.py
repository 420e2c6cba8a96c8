"""What was done stays known, and no record is claimed twice."""

from unittest import mock

import pytest

from elqrelay.store import aws
from tests.support.inprocess.tampering import fail, raw_items

WELCOME = {"campaign": "Welcome"}
DONE = ("done", "")


@pytest.mark.parametrize("pages", [1, 2])
def test_an_answer_is_kept_through_a_throttle(scene, pages):
    failed = fail(scene.stack, 4, lambda _, request: "'results'" in request)
    people = scene.customer.add_people(2)
    results = scene.run("responsys-email", WELCOME, people, records_per_notification=2 // pages)
    assert (results, len(failed)) == ([DONE] * 2, 4)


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


@pytest.mark.parametrize("pages", [1, 2])
def test_of_two_workers_that_have_read_a_record_as_open_only_one_sends_it(scene, pages):
    """SQS may give one message to both, and then the lane's lease keeps neither out."""
    stack, wakes, send = scene.stack, [], scene.stack.aws.send_message

    def keep_wakes(**message):
        return wakes.append(message) if "lane" in message["MessageBody"] else send(**message)

    with mock.patch.object(stack.aws, "send_message", keep_wakes):
        people = scene.customer.add_people(2)
        scene.start("responsys-email", WELCOME, people, records_per_notification=2 // pages)
        stack.settle()
    record = {"messageId": "twice", "body": wakes[0]["MessageBody"], "eventSource": "aws:sqs"}
    answers = []

    def work():
        answers.append(stack.invoke("ResponsysTrigger", {"Records": [record]}))

    def overtake_at_the_claim(operation, request):
        if "'claim'" in str(request):
            stack.aws.before_call = lambda operation, request: None
            work()

    stack.aws.before_call = overtake_at_the_claim
    work()
    stack.settle()
    assert answers == [{"batchItemFailures": []}] * 2
    assert sorted(scene.sent) == ["person0@example.com", "person1@example.com"]
    assert scene.execution.counts() == {"complete": 2}
