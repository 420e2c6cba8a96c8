"""Draws the manual's pictures from the real pages: `make screenshots`."""

from playwright.sync_api import sync_playwright

from elqrelay_tools import sources
from elqrelay_tools.local.customer import WELCOME
from tests.support.chromium import DRAWER, MODAL, find_chromium
from tests.support.inprocess.scene import Scene
from tests.support.inprocess.stack import running

IMAGES = sources.ROOT / "docs" / "images"


def configure(scene, page):
    page.set_viewport_size(MODAL)
    page.goto(scene.customer.add_step("responsys-email", WELCOME).configure_url())


def warning(scene, page):
    configure(scene, page)
    page.get_by_label("Responsys campaign").fill("Welcom")
    page.get_by_role("button", name="Save").click()
    page.get_by_text("Did you mean").wait_for()


def activity(scene, page):
    people = scene.customer.add_people(940)
    people += scene.customer.add_people(48, "gone", subscribed=False)
    people += [scene.contact(f"bounced{number}@example.com") for number in range(12)]
    for number in range(12):
        scene.account.add_member(f"bounced{number}@example.com", EMAIL_DELIVERABILITY_STATUS_="U")
    campaign = scene.site.add_asset("Campaign", "Spring welcome")
    scene.run("responsys-email", WELCOME, people, campaign=campaign)
    page.set_viewport_size(DRAWER | {"height": 640})
    page.goto(scene.site.menu_url("activity", campaign))


if __name__ == "__main__":
    with running() as stack, sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=find_chromium())
        for show in (configure, warning, activity):
            page = browser.new_page(device_scale_factor=2)
            show(Scene(stack), page)
            page.screenshot(path=IMAGES / f"{show.__name__}.png")
