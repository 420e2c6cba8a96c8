"""The pages in Chromium, framed by the Eloqua simulator's own page as `elqrelay local` has it."""

import pytest
from playwright.sync_api import expect

from elqrelay_tools.local.customer import WELCOME
from tests.support.harness import PATIENCE, closed, eventually, mailed

pytestmark = pytest.mark.local_stack("pages")


def test_a_newcomer_installs_connects_configures_runs_and_reads_the_result(local, page):
    user, password = local.open_to_newcomers()
    local.eloqua.signed_in = None
    # By this name the simulator is another site than the app, whose frames are third parties.
    console = local.eloqua.url.replace("127.0.0.1", "localhost")
    frame = page.frame_locator("iframe")

    page.goto(console)
    page.get_by_role("button", name="Install").click()
    expect(page.get_by_text("Installed.")).to_be_visible()

    page.goto(console)
    page.get_by_role("link", name="Configure the app").click()
    set_cookie = "() => (document.cookie = 'a=1; SameSite=None; Secure', document.cookie)"
    assert frame.locator("body").evaluate(set_cookie) == "", "third-party cookies are not blocked"
    frame.get_by_label("Login address").fill(local.responsys.url)
    frame.get_by_label("API user").fill(user)
    frame.get_by_label("Password", exact=True).fill(password)
    page.keyboard.press("Enter")
    expect(frame.get_by_role("status")).to_contain_text("Responsys is connected")
    with page.context.expect_page() as tab:
        frame.get_by_role("link", name="Authorise again").click()
    expect(tab.value.get_by_role("heading")).to_have_text("The app is authorised")
    tab.value.close()
    page.get_by_role("link", name="Close").click()

    page.get_by_label("Service").select_option("responsys-email")
    page.get_by_role("button", name="Add step").click()
    page.get_by_role("link", name="Configure", exact=True).click()
    frame.get_by_label("Message variables: name").fill("CITY")
    frame.get_by_label("Message variables: Eloqua field").fill("City")
    frame.get_by_role("button", name="Save").click()
    expect(frame.get_by_label("Responsys campaign")).to_be_focused()
    page.keyboard.type("Welcome\n")
    expect(frame.get_by_role("status")).to_contain_text("Saved.")
    page.get_by_role("link", name="Close").click()

    page.get_by_role("button", name="Push records").click()
    expect(page.get_by_text("9 complete")).to_be_visible()
    expect(page.locator("#outbox tr", has_text="CITY")).to_have_count(8)
    page.get_by_role("link", name="Menu: activity").click()
    expect(frame.get_by_role("article")).to_contain_text("8 done 1 suppressed 1 rejected")
    expect(frame.get_by_label("Reasons")).to_contain_text("The email address is malformed")


def test_rows_work_by_keyboard_and_the_buttons_stay_in_eloquas_window(customer, page):
    page.set_viewport_size({"width": 950, "height": 550})
    page.goto(customer.add_step("responsys-email", {"campaign": "Welcome"}).configure_url())
    for number in range(8):
        page.get_by_label("Add a row to Fixed variables").press("Enter")
        page.keyboard.type(f"NAME{number}")
        page.keyboard.press("Tab")
    page.keyboard.press("Tab")
    page.keyboard.press("Enter")
    expect(page.get_by_label("Add a row to Fixed variables")).to_be_focused()
    page.get_by_text("More options").press("Enter")
    expect(page.get_by_label("Transactional")).to_be_visible()
    save = page.get_by_role("button", name="Save")
    expect(save).to_be_in_viewport(ratio=1)
    size = page.evaluate("[document.body.scrollWidth, document.documentElement.scrollHeight]")
    assert size == [950, 550]

    page.get_by_label("Responsys campaign").click()  # which shows every choice, and keeps this one
    save.click()
    expect(page.get_by_role("status")).to_contain_text("Saved.")
    expect(page.get_by_label("Responsys campaign")).to_have_value("Welcome")
    expect(page.get_by_label("Fixed variables: name")).to_have_count(7)


def test_a_marketer_pauses_a_send_finds_a_person_resumes_cancels_and_retries(customer, page):
    page.set_viewport_size({"width": 400, "height": 860})
    step = customer.add_step("responsys-email", WELCOME)
    people, outbox = customer.add_people(1000), customer.account.outbox

    def press(name):
        page.get_by_role("button", name=name).click()

    def push_and_pause(ids):
        with customer.account.maintenance():
            execution = step.run(ids)
            eventually(lambda: any("maintenance" in e.problem for e in customer.executions()))
            page.goto(customer.site.menu_url("activity", step.asset))
            press("Pause")
            expect(page.get_by_role("status")).to_contain_text("Paused.")
        eventually(lambda: "Paused by" in customer.executions()[0].problem)
        return execution

    first = push_and_pause(people)
    page.get_by_label("Email address or mobile number").fill("PERSON500@example.com")
    page.keyboard.press("Enter")
    expect(page.get_by_label("Messages")).to_contain_text("Welcome waiting Paused by")
    assert not outbox
    customer.account.inject("bad_row")
    press("Resume")
    first.wait(PATIENCE)
    assert first.counts() == {"complete": 999, "errored": 1}

    second = push_and_pause(people[:300])
    press("Cancel waiting")
    expect(page.get_by_text("300 waiting.")).to_be_visible()
    press("Cancel them")
    second.wait(PATIENCE)
    assert second.counts() == {"errored": 300}
    closed(customer, 2)

    press("Resume")
    with page.expect_download() as download:
        press("Download failures")
    assert len(download.value.path().read_text().splitlines()) == 1 + 301
    press("Retry failures")
    expect(page.get_by_text("1 would be sent")).to_be_visible()
    press("Retry all")
    eventually(lambda: len(outbox) == 1000)
    assert set(mailed(customer).values()) == {1}
    page.get_by_text("Who did what").click()
    expect(page.get_by_label("Who did what")).to_contain_text("Cancelled the waiting records")
