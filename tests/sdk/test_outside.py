"""`call_api` and the example that uses it, against an API on loopback."""

import json
import threading
from importlib import import_module
from unittest import mock

import pytest
from flask import Flask, request
from pydantic import SecretStr

from elqrelay import RetryLater, call_api
from elqrelay.testing import run
from elqrelay_tools.simulators.server import Server, drop_connection

TOKEN = "s3cret-token"
DONE = ("done", "")
EMAIL = {"email": "{{Contact.Field(C_EmailAddress)}}"}


class Desk:
    """It opens a ticket for each call, once `answers` is used up."""

    def __init__(self):
        self.answers, self.calls, self.tickets = [], 0, []
        self.app = Flask(__name__)
        self.app.add_url_rule("/", view_func=self._answer, methods=["GET", "POST"])

    def _answer(self):
        self.calls += 1
        if request.headers.get("Authorization") != f"Bearer {TOKEN}":
            return "", 401
        if self.answers and (answer := self.answers.pop(0)):
            return answer() if callable(answer) else answer
        if request.method == "POST":
            self.tickets.append(request.json["requester"])
        return "", 201


@pytest.fixture
def desk():
    made = Desk()
    with Server(made.app) as made.server:
        made.url = made.server.url
        yield made


@pytest.fixture
def example(services, desk):
    with mock.patch.dict("sys.modules") as modules:
        modules.pop("examples.open_ticket", None)
        module = import_module("examples.open_ticket")
        module.URL = desk.url
        yield module


def post(desk, record, method="POST", **options):
    ticket = {"requester": record["email"]}
    call_api(method, desk.url, bearer=SecretStr(TOKEN), json=ticket, **options)


def trials(function, **options):
    people = [{"email": "ada@example.com"}, {"email": "bob@example.com"}]
    return [(each.outcome, each.reason) for each in run(function, people, **options)]


def test_with_a_wrong_token_the_step_waits_and_goes_on_once_it_is_mended(scene, example, desk):
    step = scene.start("open-ticket", {"token": "wrong"}, scene.customer.add_people(50))
    scene.wait(600)
    assert scene.problem == "127.0.0.1 answered 401: check the step's credentials"
    assert desk.calls < 12
    scene.customer.configure(step, {"token": f"{TOKEN}\n"})
    scene.stack.settle()
    assert scene.results() == [DONE] * 50
    assert len(desk.tickets) == len(set(desk.tickets)) == 50


def test_a_429_holds_the_whole_step_for_as_long_as_the_api_asks(scene, example, desk):
    desk.answers = [None, ("", 429, {"Retry-After": "200"})]
    scene.start("open-ticket", {"token": TOKEN}, scene.customer.add_people(4))
    scene.wait(190)
    assert desk.calls == 2
    scene.stack.settle()
    assert (scene.results(), len(desk.tickets)) == ([DONE] * 4, 4)


def test_a_lost_answer_leaves_one_record_unknown_and_is_not_repeated(scene, example, desk):
    desk.answers = [None, drop_connection]
    results = scene.run("open-ticket", {"token": TOKEN}, scene.customer.add_people(3))
    assert results == [DONE, ("unknown", "No answer from 127.0.0.1 (ConnectionError)"), DONE]
    assert desk.calls == 3


def test_step_show_hides_the_token_and_step_configure_keeps_it(scene, example, tmp_path):
    step = scene.customer.add_step("open-ticket", {"token": TOKEN, "subject": "Ring"})
    shown = scene.command("step", "show", "--instance", step.id)
    assert json.loads(shown) == {"token": "**********", "subject": "Ring"}
    (file := tmp_path / "step.json").write_text(shown)
    assert "Configured" in scene.command("step", "configure", "--instance", step.id, "--file", file)
    step.run([scene.contact()])
    scene.stack.settle()
    assert scene.results(step.id) == [DONE]


@pytest.mark.parametrize(
    ("repeatable", "outcomes"), [(False, ["unknown", None]), (True, [None, "done"])]
)
def test_a_timeout_is_tried_again_only_if_the_service_is_repeatable(
    services, desk, repeatable, outcomes
):
    ended = threading.Event()
    desk.answers = [lambda: str(ended.wait(30))]

    @services.action("mine", fields=EMAIL, repeatable=repeatable)
    def mine(record, step):
        post(desk, record, timeout=0.1 if record.id == "1" else 30)

    found = trials(mine)
    ended.set()
    assert [outcome for outcome, _ in found] == outcomes
    assert found[0][1] == "No answer from 127.0.0.1 (ReadTimeout)"


@pytest.mark.parametrize(("first_call", "outcome"), [("GET", None), ("POST", "unknown")])
def test_a_refusal_after_a_call_that_changed_something_is_not_tried_again(
    services, desk, first_call, outcome
):
    desk.answers = [None, ("", 429)]

    @services.action("mine", fields=EMAIL)
    def mine(record, step):
        post(desk, record, first_call)
        post(desk, record)

    assert [each for each, _ in trials(mine)] == [outcome, None]


@pytest.mark.parametrize(
    ("answer", "outcome", "reason"),
    [
        ((f"{TOKEN} may not", 403), "rejected", "127.0.0.1 answered 403: [redacted] may not"),
        (("No such user", 422), "rejected", "127.0.0.1 answered 422: No such user"),
        (("", 404), "misconfigured", "127.0.0.1 answered 404"),
        (("", 308), "misconfigured", "127.0.0.1 answered 308: the address has moved"),
        (("", 303), "unknown", "127.0.0.1 answered 303"),
        (("", 500), "unknown", "127.0.0.1 answered 500"),
        (("", 503), None, ""),
    ],
)
def test_each_answer_has_its_outcome(example, desk, answer, outcome, reason):
    desk.answers = [answer]
    assert trials(example.open_ticket, settings={"token": TOKEN})[0] == (outcome, reason)


def test_a_call_that_never_left_leaves_nobody_unknown(example, desk):
    with desk.server.refusing_connections():
        assert trials(example.open_ticket, settings={"token": TOKEN}) == [(None, "")] * 2
    reason = "The Authorization header has a character that HTTP does not allow"
    assert trials(example.open_ticket, settings={"token": "a\nb"})[0] == ("misconfigured", reason)


@pytest.mark.parametrize("case", range(4))
def test_the_guides_test_passes(example, monkeypatch, case):
    monkeypatch.setattr("examples.open_ticket", example)
    guide = import_module("examples.test_open_ticket")
    test = guide.test_a_contact_waits_unless_a_ticket_may_have_been_opened
    test(*test.pytestmark[0].args[1][case], monkeypatch)


@pytest.mark.parametrize("batch", [False, True])
def test_no_retry_repeats_a_call_that_worked_before_one_that_was_refused(
    scene, services, desk, batch
):
    @services.action("mine", fields=EMAIL, batch=batch)
    def twice(given, step):
        for record in given if batch else [given, given]:
            post(desk, record)

    desk.answers = [None, ("No", 422)]
    results = scene.run("mine", {}, scene.customer.add_people(2 if batch else 1))
    scene.retry()
    assert ({outcome for outcome, _ in results}, len(desk.tickets)) == ({"unknown"}, 1)


def test_asking_to_wait_after_a_call_that_worked_does_not_repeat_it(services, desk):
    @services.action("mine", fields=EMAIL)
    def later(record, step):
        post(desk, record)
        raise RetryLater("Not ready")

    assert trials(later) == [("unknown", "Not ready")] * 2


def test_a_steps_wrong_token_is_not_the_installs_lost_credentials(scene, example):
    with mock.patch("elqrelay.delivery.worker.count") as count:
        scene.start("open-ticket", {"token": "wrong"}, [scene.contact()])
        scene.wait(120)
    assert ("401" in scene.problem, count.call_args_list) == (True, [])


def test_a_value_that_cannot_be_written_after_a_call_that_worked_is_unknown(services, desk):
    @services.action("mine", fields=EMAIL, writes=EMAIL)
    def too_long(record, step):
        post(desk, record)
        return {"email": "x" * 40_000}

    assert [outcome for outcome, _ in trials(too_long)] == ["unknown"] * 2
