"""A service that misbehaves on one record holds up no other."""

from datetime import date

import pytest

from elqrelay import Call, Consent, RetryLater
from elqrelay.responsys import Recipient, SendEmail
from tests.support.inprocess.queues import Killed
from tests.support.inprocess.scene import Scene

FIELDS = {"email": "{{Contact.Field(C_EmailAddress)}}"}
ODD_ONE = "person1@example.com"
DONE = ("done", "")


def welcome(record, **variables):
    return Call(SendEmail("Welcome"), Recipient({"EMAIL_ADDRESS_": record["email"]}, variables))


@pytest.mark.parametrize(("api", "batch"), [("rest", False), ("soap", True)])
def test_a_call_that_holds_a_date_is_rejected_alone(stack, services, api, batch):
    def one(record, step):
        return welcome(record, DUE=date.today() if record["email"] == ODD_ONE else 7)

    def many(records, step):
        return [one(record, step) for record in records]

    services.send("mine", fields=FIELDS, batch=batch)(many if batch else one)
    scene = Scene(stack, api=api)
    rejected = ("rejected", "DUE is a date, and Responsys takes only text")
    assert scene.run("mine", None, scene.customer.add_people(3)) == [DONE, rejected, DONE]
    assert scene.account.outbox[0].variables == {"DUE": "7"}


@pytest.mark.parametrize("kind", ["send", "decision"])
@pytest.mark.parametrize("error", [Killed, ValueError])
def test_a_record_that_crashes_a_batch_function_takes_no_other_with_it(
    scene, services, kind, error
):
    @getattr(services, kind)("mine", fields=FIELDS, batch=True)
    def mine(records, step):
        if any(record["email"] == ODD_ONE for record in records):
            raise error
        return [welcome(record) if kind == "send" else True for record in records]

    scene.start("mine", None, scene.customer.add_people(3))
    scene.stack.settle(failing=True)
    assert [outcome for outcome, _ in scene.results()] == ["done", "rejected", "done"]
    assert len(scene.sent) == (2 if kind == "send" else 0)


@pytest.mark.parametrize("consent", [False, True])
def test_a_service_that_looks_each_record_up_sends_what_the_allowance_let_it(
    stack, services, consent
):
    @services.send("mine", fields=FIELDS, consent=consent)
    def mine(record, step):
        step.responsys.members("CONTACTS", [record["email"]], fields=[])
        row = Recipient({"EMAIL_ADDRESS_": record["email"]})
        return Call(SendEmail("Welcome", update=True), row)  # which needs look-ups of its own

    scene = Scene(stack, limits={"*": 20})
    scene.start("mine", None, scene.customer.add_people(40))
    assert stack.clock.run(600)
    assert scene.results() == [DONE] * 40


def test_a_record_that_is_put_off_holds_up_no_later_page(scene, services):
    @services.send("mine", fields=FIELDS)
    def mine(record, step):
        if record["email"] == ODD_ONE:
            raise RetryLater("Not yet")
        return welcome(record)

    _, odd, later = scene.customer.add_people(3)
    step = scene.start("mine", None, [odd])
    scene.stack.clock.run(3600)
    before = len(scene.stack.invocations)
    scene.stack.clock.run(3600)
    an_hour = len(scene.stack.invocations) - before
    for _ in range(10):
        step.run([later])
        scene.stack.clock.run(10)
    assert len(scene.sent) == 10

    scene.stack.clock.run(600)
    before = len(scene.stack.invocations)
    scene.stack.clock.run(3600)
    assert len(scene.stack.invocations) - before < 1.5 * an_hour  # they left no timers behind


def test_a_bug_in_a_steps_own_set_up_ends_its_records_with_the_reason(scene, services):
    def consent(settings):
        return 1 / 0 if is_broken else Consent()

    is_broken = False
    services.send("mine", fields=FIELDS, consent=consent)(lambda record, step: welcome(record))
    scene.start("mine", None, [scene.contact()])
    is_broken = True
    scene.stack.settle()
    assert scene.results() == [("misconfigured", "ZeroDivisionError: division by zero")]


@pytest.mark.parametrize("limit", ["allowance", "time"])
def test_a_batch_function_that_cannot_finish_a_batch_is_given_fewer(stack, services, limit):
    @services.send("mine", fields=FIELDS, batch=True)
    def mine(records, step):
        for record in records:
            if limit == "time":
                stack.clock.skip(2.5)
            else:
                step.responsys.members("CONTACTS", [record["email"]], fields=[])
        return [welcome(record) for record in records]

    scene = Scene(stack, limits={"*": 20})
    scene.start("mine", None, scene.customer.add_people(40))
    assert stack.clock.run(1200)
    assert scene.results() == [DONE] * 40


@pytest.mark.parametrize(("seconds", "slow_calls"), [(25, 1), (25, 1000), (85, 8)])
def test_a_slow_batch_function_is_not_left_with_small_batches(scene, services, seconds, slow_calls):
    sizes = []

    @services.send("mine", fields=FIELDS, batch=True)
    def mine(records, step):
        sizes.append(len(records))
        if len(sizes) <= slow_calls:
            scene.stack.clock.skip(seconds)
        return [welcome(record) for record in records]

    scene.start("mine", None, scene.customer.add_people(1000))
    assert scene.stack.clock.run(7200)
    assert scene.results() == [DONE] * 1000
    assert max(sizes[-2:]) > 150
    assert len(scene.calls("mergeTriggerEmail")) < 40
