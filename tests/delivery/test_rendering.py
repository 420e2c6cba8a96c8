from types import SimpleNamespace

import pytest

from tests.support.harness import PATIENCE, new_customer
from tests.support.watching import ledger, people, reasons

pytestmark = pytest.mark.local_stack("probes")

SETTINGS = {"list": "CONTACTS", "template": "<p>{{ FIRST_NAME }}</p>", "fallback": "<p>Join</p>"}
FILLED = "<p>Ada &lt;3</p>"


@pytest.fixture(scope="module")
def customer(local):
    return new_customer(local)


@pytest.fixture(scope="module")
def on(customer):
    customer.account.add_member("ada@example.com", FIRST_NAME="Ada <3")
    on = SimpleNamespace(block=customer.add_step("responsys-content", SETTINGS))
    on.ada, on.bob = people(customer, "ada", "bob", C_FirstName="A & B")
    on.send = on.block.run([on.ada, on.bob])
    on.crash, on.reject, on.suppress = people(customer, "crash", "reject", "suppress")
    on.probe = customer.add_step("probe-content").run([on.ada, on.reject, on.suppress])
    return on


@pytest.mark.parametrize("unfilled", [False, True])
def test_landing_pages_and_previews_are_answered_inline(on, customer, monkeypatch, unfilled):
    monkeypatch.setattr(customer.site, "keeps_unfilled_parameters", unfilled)
    for call in (
        on.block.landing_page(on.ada),
        on.block.landing_page(on.ada, preview=True),
        on.block.email_preview(on.ada),
    ):
        assert (call.status, call.text) == (200, FILLED)
        assert call.content_type.startswith("text/html")


def test_people_with_no_profile_and_strangers_get_the_fallback(on):
    assert on.block.landing_page(on.bob).text == on.block.landing_page().text == "<p>Join</p>"


def test_an_email_send_gets_each_persons_content_by_import(on):
    on.send.wait(PATIENCE)
    assert [call.status for call in on.send.calls] == [204]
    assert on.send.content == {on.ada: FILLED, on.bob: "<p>Join</p>"}


def test_content_of_ones_own_escapes_its_values(on, customer):
    step = customer.add_step("greeting")
    assert step.landing_page(on.ada).text == "<h1>Hello, A &amp; B</h1>"
    assert step.landing_page().text == "<h1>Hello, friend</h1>"


def test_a_visitor_whose_content_fails_gets_what_a_stranger_would(on):
    call = on.probe.step.landing_page(on.crash)
    assert (call.status, call.text) == (200, "&lt;stranger&gt;")


def test_an_email_whose_content_fails_is_left_for_eloqua_to_error(on, customer):
    (execution,) = ledger(customer, on.probe.step)
    assert execution.state == "finished"
    assert on.probe.content == {on.ada: "&lt;ada@example.com&gt;", on.suppress: ""}
    assert on.probe.statuses()[on.reject] == "pending"
    assert reasons(customer, on.probe.step)["rejected", "Told to reject"] == 1


def test_a_page_gets_the_fallback_while_responsys_is_down(on, customer):
    on.send.wait(PATIENCE)
    customer.account.inject("maintenance", "retrieveListMembers")
    call = on.block.landing_page(on.ada)
    assert (call.status, call.text) == (200, "<p>Join</p>")


def test_an_unconfigured_block_is_empty_and_not_an_error(on, customer):
    call = customer.add_step("responsys-content").landing_page(on.ada)
    assert (call.status, call.text) == (200, "")
