"""A real browser, for the tests of pages."""

import os
from shutil import which

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support.harness import PATIENCE

MODAL, DRAWER = {"width": 950, "height": 550}, {"width": 400, "height": 860}  # Eloqua's sizes
NO_BROWSER = (
    "there is no Chromium: run `.venv/bin/playwright install chromium`, "
    "or set ELQRELAY_CHROMIUM to a browser's path"
)


def find_chromium():
    """None leaves it to Playwright's own."""
    named = os.environ.get("ELQRELAY_CHROMIUM")
    return named or next(filter(None, map(which, ("chromium", "google-chrome"))), None)


@pytest.fixture(scope="module")
def browser():
    path = find_chromium()
    with sync_playwright() as playwright:
        if not path and not os.path.exists(playwright.chromium.executable_path):
            (pytest.fail if os.environ.get("ELQRELAY_REQUIRE_BROWSER") else pytest.skip)(NO_BROWSER)
        blocking = ["--test-third-party-cookie-phaseout"]
        with playwright.chromium.launch(executable_path=path, args=blocking) as launched:
            yield launched


@pytest.fixture
def page(browser):
    """It fails the test if a script or the content security policy complains."""
    complaints = []
    expect.set_options(timeout=PATIENCE * 1000)
    with browser.new_context(viewport={"width": 1280, "height": 860}) as context:
        opened = context.new_page()
        opened.on("pageerror", complaints.append)
        opened.on("console", lambda m: "Security Policy" in m.text and complaints.append(m.text))
        yield opened
        assert context.cookies() == []
    assert complaints == []
