"""What a step's page and the activity menu show in Chromium, at Eloqua's sizes."""

import json

import pytest
from playwright.sync_api import expect
from pydantic import BaseModel, SecretStr

from elqrelay_tools import registration
from tests.support.chromium import DRAWER, MODAL

pytestmark = pytest.mark.slow


def open_step(scene, page, service, settings=None):
    scene.step = scene.customer.add_step(service, settings)
    page.set_viewport_size(MODAL)
    page.goto(scene.step.configure_url())


def open_menu(scene, page):
    page.set_viewport_size(DRAWER)
    page.goto(scene.site.menu_url("activity", scene.step.asset))
    return page.get_by_role("article")


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def summary(page):
    return page.get_by_label("What this step will do")


def saved(scene):
    return json.loads(
        scene.stack.store.instances.get(scene.install, scene.step.id).settings or "{}"
    )


@pytest.fixture
def scriptless(browser):
    with browser.new_context(java_script_enabled=False) as context:
        yield context.new_page()


@pytest.mark.parametrize("window", ["page", "scriptless"])
def test_a_setting_shows_only_while_it_applies_and_a_delete_never_names_an_extension(
    scene, request, window
):
    page = request.getfixturevalue(window)
    open_step(scene, page, "responsys-data")
    extension, table = page.get_by_label("Profile extension"), page.get_by_label("Table's folder")
    expect(extension).to_be_hidden()
    page.get_by_label("What to do").select_option("table")
    expect(table).to_be_visible()
    expect(page.get_by_label("Profile list")).to_be_hidden()
    page.get_by_label("What to do").select_option("extension")
    page.get_by_label("Profile list").fill("CONTACTS")
    extension.fill("LOYALTY")
    page.get_by_label("What to do").select_option("delete")
    expect(extension).to_be_hidden()
    if window == "scriptless":
        expect(page.locator("#summary")).to_be_hidden()  # or it would be about the earlier choice

    press(page, "Save")
    expect(page.get_by_text("cannot remove people from LOYALTY alone")).to_be_in_viewport()
    expect(summary(page)).to_contain_text("whole profile from CONTACTS")
    expect(summary(page)).to_contain_text("its opt-outs")
    assert saved(scene) == {}
    extension.fill("")
    press(page, "Save")
    expect(page.get_by_role("status")).to_contain_text("Saved.")
    expect(extension).to_be_hidden()


def test_a_warning_holds_a_save_until_it_is_overruled_and_a_new_one_is_seen_too(scene, page):
    scene.account.add_campaign("Classic", classic=True)
    open_step(scene, page, "responsys-email")
    campaign = page.get_by_label("Responsys campaign")
    campaign.fill("Welcom")
    for _ in range(2):
        campaign.press("Enter")
        expect(page.get_by_text("Did you mean Welcome?")).to_be_in_viewport()
    campaign.fill("Classic")
    press(page, "Save anyway")
    expect(page.get_by_text("Responsys lists no campaign Classic.")).to_be_visible()
    assert saved(scene) == {}
    press(page, "Save anyway")
    expect(page.get_by_role("status")).to_contain_text("Saved.")
    assert saved(scene)["campaign"] == "Classic"


def test_the_summary_and_the_campaigns_subject_follow_the_typing(scene, page):
    scene.account.add_campaign("Old", active=False, subject="<b>Goodbye</b>")
    open_step(scene, page, "responsys-email", {"campaign": "Welcome"})
    expect(page.get_by_text("Subject: Welcome aboard · Active")).to_be_visible()
    expect(page.get_by_text("Saved for people whom this step adds")).to_be_visible()
    expect(summary(page)).to_contain_text("It skips people who have unsubscribed")
    page.get_by_label("Responsys campaign").fill("Old")
    page.get_by_text("More options").click()
    page.get_by_label("Transactional").check()
    expect(page.get_by_label("Send window")).to_be_hidden()
    expect(summary(page)).to_contain_text("Old to each contact")
    expect(summary(page)).to_contain_text("also goes to people who have unsubscribed")
    expect(summary(page)).to_be_in_viewport(ratio=1)
    expect(page.get_by_text("Subject: <b>Goodbye</b> · Closed")).to_be_attached()


def test_what_differs_from_its_default_is_not_under_more_options(scene, page):
    open_step(scene, page, "responsys-email", {"campaign": "Receipt", "transactional": True})
    expect(page.get_by_label("Transactional")).to_be_in_viewport()
    expect(page.get_by_label("Maximum age")).to_be_hidden()


def test_the_content_step_inserts_a_column_previews_it_and_explains_a_mistake(scene, page):
    open_step(scene, page, "responsys-content")
    page.get_by_label("Profile list").fill("CONTACTS")
    source = page.get_by_label("HTML", exact=True)
    source.fill('<p style="color: rgb(0, 128, 128)">Hello </p>')
    for _ in "</p>":
        source.press("ArrowLeft")
    page.get_by_label("Text to insert").select_option("{{ FIRST_NAME }}")
    press(page, "Insert")
    shown = page.frame_locator("[title=Preview]").get_by_text("Hello [FIRST_NAME]")
    expect(shown).to_have_css("color", "rgb(0, 128, 128)")
    assert page.get_by_title("Preview").get_attribute("sandbox") == ""

    source.fill("Hello {{ FIRST NAME }}")
    press(page, "Save")
    expect(page.locator(".error")).to_contain_text("Line 1: write a column as {{ FIRST_NAME }}")
    assert "expected token" not in page.locator(".error").inner_text()
    page.get_by_text("Details").click()
    assert "expected token" in page.locator(".error").inner_text()


def test_a_column_is_inserted_without_script(scene, scriptless):
    open_step(scene, scriptless, "responsys-content", {"list": "CONTACTS", "template": "Hi "})
    scriptless.get_by_label("Text to insert").select_option("{{ LAST_NAME }}")
    press(scriptless, "Insert")
    expect(scriptless.get_by_label("HTML", exact=True)).to_have_value("Hi {{ LAST_NAME }}")


def test_eloquas_own_sms_consent_is_offered_and_decides_who_is_texted(scene, page):
    open_step(scene, page, "responsys-sms", {"campaign": "Reminder"})
    field = "SMS opt-in (mobile phone)"
    expect(page.locator(f"#fields option[value='{field}']")).to_be_attached()
    page.get_by_label("SMS consent field").fill(field)
    press(page, "Save")
    expect(summary(page)).to_contain_text(f"or have no yes in {field}")
    said = {"+447400123456": True, "+447400123457": False}
    people = [{"C_MobilePhone": n, "SMS.MobilePhone.IsOptedIn": yes} for n, yes in said.items()]
    scene.step.run([scene.contact(f"{n}@example.com", **each) for n, each in enumerate(people)])
    scene.stack.settle()
    assert scene.sent == ["447400123456"]


def test_a_test_for_a_stranger_says_what_to_do_and_keeps_the_vendors_words(scene, page):
    open_step(scene, page, "responsys-event", {"event": "SignedUp", "list": "CONTACTS"})
    press(page, "Send a test…")
    page.get_by_label("Email Address").fill("stranger@example.com")
    press(page, "Send the test")
    alert = page.get_by_role("alert")
    expect(alert).to_contain_text("add them to the list first")
    assert "NO_RECIPIENT_FOUND" not in alert.inner_text()
    alert.get_by_text("Details").click()
    assert "NO_RECIPIENT_FOUND" in alert.inner_text()


def test_a_typed_secret_outlasts_another_settings_mistake(scene, page, services):
    class Settings(BaseModel):
        token: SecretStr
        count: int

    used = []
    act = services.action("mine", settings=Settings)
    act(lambda record, step: used.append(step.settings.token.get_secret_value()))
    scene.stack.eloqua.register(registration.forms(scene.stack.base_url, services))
    open_step(scene, page, "mine")
    page.get_by_label("Token").fill("hush-typed")
    for wrong in ("", "many"):
        page.get_by_label("Count").fill(wrong)
        press(page, "Save")
        expect(page.get_by_placeholder("Kept as you typed it")).to_be_visible()
        assert "hush" not in page.content()
    page.get_by_label("Count").fill("3")
    press(page, "Save")
    expect(page.get_by_role("status")).to_contain_text("Saved.")
    scene.step.run([scene.contact()])
    scene.stack.settle()
    assert used == ["hush-typed"]


def test_the_apps_own_pages_keep_a_typed_password_and_key(scene, page):
    scene.stack.responsys.add_account("another", "hush-password")
    page.set_viewport_size(MODAL)
    page.goto(scene.site.configure_url())
    page.get_by_label("API user").fill("")
    page.get_by_label("Password", exact=True).fill("hush-password")
    press(page, "Test and save")
    expect(page.get_by_placeholder("Kept as you typed it")).to_be_visible()
    page.get_by_label("API user").fill("another")
    press(page, "Test and save")
    expect(page.get_by_role("status")).to_contain_text("Responsys is connected")

    press(page, "Feedback…")
    expect(page.get_by_role("heading", name="Settings")).to_be_in_viewport()
    page.get_by_label("Private key").fill("hush-key")
    press(page, "Connect")
    expect(page.get_by_placeholder("Kept as you typed it")).to_be_visible()
    assert "hush" not in page.content()


def test_an_execution_that_mailed_nobody_has_failed_with_one_line_for_its_cause(scene, page):
    people = [*scene.customer.add_people(450), scene.contact("gone@example.com", subscribed=False)]
    scene.run("responsys-email", {"campaign": "Welcom"}, people)
    card = open_menu(scene, page)
    expect(card.locator(".badge.bad")).to_have_text("Failed")
    first, second = card.get_by_label("Reasons").get_by_role("listitem").all()
    expect(first).to_contain_text("Responsys has no campaign by this name 450 Correct it in")
    expect(second).to_have_text("Unsubscribed in Eloqua 1")
    assert "CAMPAIGN_NOT_FOUND" not in card.inner_text()
    first.get_by_text("Details").click()
    assert "correlation id" in card.inner_text()
    assert page.evaluate("document.documentElement.scrollWidth") == DRAWER["width"]


def test_an_execution_that_skipped_everyone_is_not_green(scene, page):
    scene.run("responsys-email", {"campaign": "Welcome"}, [scene.contact(subscribed=False)])
    expect(open_menu(scene, page).locator(".badge.warning")).to_have_text("Everyone skipped")


def test_a_decision_shows_its_yes_and_its_no(scene, page):
    people = scene.customer.add_people(10)
    scene.run("responsys-email", {"campaign": "Welcome"}, people[:3])
    scene.run("responsys-member", {"list": "CONTACTS", "test": "exists"}, people)
    expect(open_menu(scene, page).locator(".legend")).to_have_text("3 yes 7 no")
    assert "3 yes, 7 no" in " ".join(scene.command("executions", "list").split())
    shown = scene.json("executions", "show", scene.execution.id)
    assert [each["answer"] for each in shown] == ["yes"] * 3 + ["no"] * 7


def test_a_feeders_record_waits_until_it_has_been_fed(scene, page):
    fields = {"email": "{{Contact.Field(C_EmailAddress)}}"}
    scene.step = scene.customer.add_step("queue-feeder", {"fields": fields})
    page.goto(scene.step.configure_url())  # which tells the step its campaign
    records = [{"email": "ada@example.com"}]
    message = {"install": scene.install, "instance": scene.step.id, "records": records}
    scene.stack.send("FeedQueue", message)
    scene.stack.settle()
    expect(open_menu(scene, page).locator(".legend")).to_have_text("1 waiting")
    (execution,) = scene.customer.executions()
    assert scene.json("executions", "show", execution.execution)[0]["outcome"] == "waiting"
    scene.step.activate()
    scene.stack.settle()
    expect(open_menu(scene, page).locator(".legend")).to_have_text("1 done")
