"""Draws the manual's pictures from the real pages: `make screenshots`.

The pages use the reader's own system font. On Linux, install Roboto first, or they are drawn wide.
"""

from pathlib import Path
from tempfile import TemporaryDirectory

from playwright.sync_api import sync_playwright

from elqrelay_tools import sources
from elqrelay_tools.local.customer import WELCOME
from tests.support.chromium import DRAWER, MODAL, find_chromium
from tests.support.inprocess.stack import running
from tests.support.loop import ADA, BOB, HOUR, Loop

IMAGES = sources.ROOT / "docs" / "images"
SIDE_BY_SIDE = {"width": 560, "height": 728}  # the README's pair
SETTINGS = WELCOME | {"constants": {"OFFER_CODE": "HELLO10"}}


def run_campaign(loop):
    """A thousand contacts reach the email step, and the next day's event files come back."""
    others = [f"person{number}@example.com" for number in range(951)]
    undeliverable = others[-12:]
    for address in undeliverable:
        loop.account.add_member(address, EMAIL_DELIVERABILITY_STATUS_="U")
    people = loop.contacts(ADA, *others) + loop.customer.add_people(48, "gone", subscribed=False)
    campaign = loop.site.add_asset("Campaign", "Spring welcome")
    loop.run("responsys-email", SETTINGS, people, campaign=campaign)
    for event, addresses in (
        (loop.feed.bounce, others[900:914]),
        (loop.feed.open, [ADA, *others[:411]]),
        (loop.feed.click, [ADA, *others[:126]]),
        (loop.feed.opt_out, others[400:406]),
    ):
        loop.skip(0.3 * HOUR)
        for address in addresses:
            event(address)
    loop.load()
    return loop.step


def configure(loop, step, page):
    page.set_viewport_size(SIDE_BY_SIDE)
    page.goto(step.configure_url())


def activity(loop, step, page):
    page.set_viewport_size(SIDE_BY_SIDE)
    page.goto(loop.site.menu_url("activity", step.asset))


def warning(loop, step, page):
    page.set_viewport_size(MODAL | {"height": 302})
    page.goto(step.configure_url())
    page.get_by_label("Responsys campaign").fill("Welcom")
    page.get_by_role("button", name="Save").click()
    page.get_by_text("Did you mean").wait_for()


def trial(loop, step, page):
    page.set_viewport_size(MODAL | {"height": 360})
    page.goto(step.configure_url())
    page.get_by_role("button", name="Send a test").click()
    for label, value in {"Email Address": BOB, "First Name": "Bob", "City": "Leeds"}.items():
        page.get_by_label(label).fill(value)
    page.get_by_role("button", name="Send the test").click()
    page.get_by_text("Responsys accepted the test").wait_for()


def person(loop, step, page):
    page.set_viewport_size(DRAWER | {"height": 252})
    page.goto(loop.site.menu_url("activity", step.asset))
    page.get_by_label("Email address or mobile number").fill(ADA)
    page.get_by_role("button", name="Find").click()
    page.get_by_label("Messages").wait_for()


def engagement(loop, step, page):
    loop.connect()
    settings = {"campaign": "Welcome", "event": "opened"}
    page.set_viewport_size(MODAL | {"height": 476})
    page.goto(loop.customer.add_step("responsys-engagement", settings).configure_url())


def policy(loop, step, page):
    loop.set_policy(allow_only=["example.com", "+447400123456"], daily_limit=200)
    page.set_viewport_size(MODAL | {"height": 490})
    page.goto(loop.site.configure_url())
    page.get_by_role("button", name="Policy").click()
    page.get_by_label("Daily limit").wait_for()


if __name__ == "__main__":
    with running() as stack, sync_playwright() as playwright, TemporaryDirectory() as folder:
        browser = playwright.chromium.launch(executable_path=find_chromium())
        loop = Loop(stack, Path(folder))
        step = run_campaign(loop)
        for show in (configure, activity, warning, trial, person, engagement, policy):
            page = browser.new_page(device_scale_factor=2)
            show(loop, step, page)
            page.mouse.move(0, 0)
            page.screenshot(path=IMAGES / f"{show.__name__}.png")
