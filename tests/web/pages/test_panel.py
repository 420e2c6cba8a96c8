"""The search, the buttons and the policy, as pages."""

import csv
import io
from unittest import mock
from urllib.parse import urljoin

import pytest
import requests

from elqrelay import Suppress
from elqrelay.store.instances import Instances
from elqrelay_tools.local.customer import WELCOME
from tests.support.inprocess.aws import refusal
from tests.support.visitor import HOSTILE, Page

pytestmark = pytest.mark.slow

ADA = "ada@example.com"


def menu(scene, step=None):
    return Page.open(scene.site.menu_url("activity", (step or scene.step).asset))


def press(page, label):
    (value, *_) = page.tree.xpath("//button[starts-with(., $label)]/@value", label=label)
    return page.press(value)


def policy_page(scene):
    return Page.open(scene.site.configure_url()).press("policy")


def test_a_cancelled_execution_is_not_shown_as_failed(scene):
    scene.run("responsys-email", WELCOME, [scene.contact("first@example.com")])
    press(menu(scene), "Pause")
    scene.step.run([scene.contact()])
    scene.stack.settle()
    press(press(menu(scene), "Cancel waiting"), "Cancel them")
    scene.stack.settle()
    badges = menu(scene).tree.xpath("//span[starts-with(@class, 'badge')]/text()")
    assert sorted(set(badges) - {"Paused"}) == ["Cancelled", "Finished"]


def test_a_services_own_reason_does_not_pass_for_a_cancel(scene, services):
    @services.action("orders")
    def skip(record, step):
        raise Suppress("Cancelled by the customer")

    scene.run("orders", {}, [scene.contact()])
    assert "Everyone skipped" in menu(scene).text


def test_a_reload_does_not_press_a_button_again(scene):
    scene.run("responsys-email", WELCOME, [scene.contact("first@example.com")])
    resumed = press(press(menu(scene), "Pause"), "Resume")
    press(resumed, "Pause")
    assert "already done" in resumed.reload().notices
    scene.step.run([scene.contact()])
    scene.stack.settle()
    assert ADA not in scene.sent
    user = scene.stack.store.instances.get(scene.install, scene.step.id).paused_by
    assert f"Paused the step {user} · " in menu(scene).text
    assert f"This step was paused by {user}" in Page.open(scene.step.configure_url()).notices


@pytest.mark.parametrize("verb", ["pause", "cancel", "retry", "download", "ask-retry"])
def test_a_menus_buttons_reach_only_its_own_assets_steps(scene, stack, verb):
    scene.run("responsys-email", WELCOME, [scene.contact()])
    page, own = menu(scene), scene.step
    other = type(scene)(stack)
    for each in (scene, other):
        each.run("responsys-email", WELCOME, [each.contact("b@example.com")])
        assert each is other or each.step.asset != own.asset
        assert page.press(f"{verb} {each.step.id}").status == 404


def test_a_button_needs_the_menus_own_token_and_a_fresh_one(scene):
    scene.run("responsys-email", WELCOME, [scene.contact()])
    page, action = menu(scene), f"pause {scene.step.id}"
    others = [
        Page.open(url)["token"] for url in (scene.step.configure_url(), scene.site.configure_url())
    ]
    for token in ("", *others):
        url = urljoin(page.response.url, "open")
        assert requests.post(url, {"token": token, "action": action}).status_code == 401
    scene.stack.clock.skip(3700)
    assert page.press(action).status == 401
    assert not scene.stack.store.instances.get(scene.install, scene.step.id).paused_by


def test_a_retry_takes_what_its_preview_counted_and_leaves_the_unknown(scene):
    scene.account.inject("error_before")
    scene.run("responsys-email", WELCOME, [scene.contact("unknown@example.com")])
    scene.customer.configure(scene.step, {"campaign": "Missing"})
    scene.step.run([scene.contact()])
    scene.stack.settle()
    preview = press(menu(scene), "Retry failures")
    assert "1 would be sent" in preview.text
    assert "1 may have been sent already" in preview.text

    scene.step.run([scene.contact("since@example.com")])
    scene.stack.settle()
    scene.customer.configure(scene.step, WELCOME)
    assert "Retrying 1 records" in press(preview, "Retry all").notices
    scene.stack.settle()
    assert (scene.sent, "· retried" in menu(scene).text) == ([ADA], True)


def test_failures_download_as_text_that_no_spreadsheet_runs(scene):
    scene.run("responsys-email", WELCOME, [scene.contact(), scene.contact("=1+1..@example.com")])
    answer = press(menu(scene), "Download failures").response
    (row,) = csv.DictReader(io.StringIO(answer.content.decode("utf-8-sig")))
    assert (row["address"], row["outcome"]) == ("'=1+1..@example.com", "rejected")
    assert answer.headers["content-disposition"].startswith("attachment")


def test_the_search_shows_what_was_typed_as_text(scene):
    scene.run("responsys-email", WELCOME, [scene.contact()])
    assert (
        "Welcome done ada@example.com" in menu(scene).press("find", person="ADA@example.com").text
    )
    page = menu(scene).press("find", person=f"{HOSTILE}@example.com")
    assert f"no message for {HOSTILE}@example.com" in page.text
    assert not page.tree.xpath("//img")
    assert "Type a whole email address" in menu(scene).press("find", person="Ada").text


def test_the_policy_is_set_on_the_apps_page_and_every_page_then_says_so(scene):
    scene.run("responsys-email", WELCOME, [scene.contact()])
    typed = {"allows_only": "on", "allow_only": "example.com\n\n+44 7400 123456", "messages": "3"}
    wrong = policy_page(scene).press("save policy", **typed, daily_limit="lots", days="31")
    assert (wrong.status, list(wrong.errors)) == (400, ["daily_limit"])
    assert "30 at most" in wrong.press("save policy", daily_limit="").errors["days"]
    saved = wrong.press("save policy", daily_limit="200,000", days="7")
    assert scene.json("installs", "policy") == {
        "allow_only": ["example.com", "+447400123456"],
        "daily_limit": 200_000,
        "frequency_cap": {"messages": 3, "days": 7},
    }
    step = Page.open(scene.step.configure_url())
    asks = [press(menu(scene), label) for label in ("Retry failures", "Cancel waiting")]
    for page in (saved, saved.press("connections"), step, step.press("try"), menu(scene), *asks):
        assert "The allow-list is on" in page.notices
    assert "allow-list" not in saved.press("save policy", allows_only=None).notices


def test_the_whole_install_is_paused_on_the_apps_page(scene):
    paused = press(policy_page(scene), "Pause all")
    scene.run("responsys-email", WELCOME, [scene.contact()])
    assert (scene.sent, "All sending was paused by" in menu(scene).notices) == ([], True)
    press(paused, "Resume all")
    scene.stack.settle()
    assert scene.sent == [ADA]


def test_a_pause_that_failed_can_be_reloaded(scene):
    scene.run("responsys-email", WELCOME, [scene.contact()])
    page = menu(scene)
    with mock.patch.object(Instances, "update", side_effect=refusal("InternalError", "update")):
        failed = press(page, "Pause")
    assert (failed.status, "Paused." in failed.reload().notices) == (503, True)


def test_the_policy_page_undoes_nothing_on_a_reload_and_gives_back_what_was_typed(scene):
    resumed = press(press(policy_page(scene), "Pause all"), "Resume all")
    scene.command("installs", "pause")
    assert "All sending was paused by operator" in resumed.reload().notices
    scene.stack.clock.skip(3700)
    late = resumed.press("save policy", allows_only="on", allow_only="typed@example.com")
    assert (late.status, late["allow_only"]) == (401, ["typed@example.com"])


def test_failures_that_never_mend_do_not_hide_others_from_a_retry(scene, monkeypatch):
    monkeypatch.setattr("elqrelay.web.pages.failures.AT_ONCE", 2)
    scene.run("responsys-email", {"campaign": "Missing"}, [scene.contact()])
    scene.customer.configure(scene.step, WELCOME)
    for number in range(2):
        scene.step.run([scene.contact(f"bad..{number}@example.com")])
    for _ in range(2):
        scene.stack.settle()
        press(press(menu(scene), "Retry failures"), "Retry all")
    scene.stack.settle()
    assert scene.sent == [ADA]
