from elqrelay_tools.local.customer import WELCOME


def test_intake_hands_back_the_pages_of_a_batch_that_it_has_no_time_for(scene, monkeypatch):
    stack, bodies = scene.stack, []
    step = scene.customer.add_step("responsys-email", WELCOME, records_per_notification=1)
    with monkeypatch.context() as queue:
        queue.setattr(
            stack.aws, "send_message", lambda MessageBody, **_: bodies.append(MessageBody)
        )
        execution = step.run(scene.customer.add_people(10))

    def slow_ledger(operation, request):
        stack.clock.skip(20 * (operation == "batch_write_item"))

    stack.aws.before_call = slow_ledger
    records = [{"messageId": "1", "body": body, "eventSource": "aws:sqs"} for body in bodies]
    assert len(records) == 10
    assert stack.invoke("Intake", {"Records": records}) == {"batchItemFailures": []}
    stack.aws.before_call = lambda operation, request: None
    stack.settle()
    assert execution.counts() == {"complete": 10}
    assert len(scene.sent) == 10
