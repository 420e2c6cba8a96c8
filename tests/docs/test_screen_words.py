"""The guides put the words of the app's pages in bold. These tests keep the two the same."""

import re

import pytest

from elqrelay_services import app
from elqrelay_tools import sources
from elqrelay_tools.local.customer import WELCOME
from tests.support.loop import ADA, BOB, DAY, EVE, Loop
from tests.support.visitor import Page

DOCS = sources.ROOT / "docs"
WITH_SETTINGS = [each for each in app if each.settings.model_fields]


def bold(text):
    return {" ".join(each.split()) for each in re.findall(r"\*\*(.+?)\*\*", text, re.S)}


def is_among(phrase, labels):
    """A whole label, in which " … " stands for a number. A closing full stop does not count."""
    pattern = re.escape(phrase).replace(r"\ …", r"\ \d+") + r"\.?"
    return any(re.fullmatch(pattern, label) for label in labels)


def labels_of(page):
    texts = page.tree.xpath("//body//text()[not(parent::script or parent::style)]")
    return {" ".join(each.split()) for each in texts}


def menu(loop):
    return Page.open(loop.site.menu_url("activity", loop.step.asset))


def setting_up_steps(loop):
    for service in WITH_SETTINGS:
        yield Page.open(loop.customer.add_step(service.name).configure_url())
    page = Page.open(loop.customer.add_step("responsys-email", WELCOME).configure_url())
    yield page.press("save", campaign="Welcom")
    yield page.press("save")
    trial = page.press("try")
    yield trial.press("send")  # with no address
    (address,) = (name for name in trial.inputs if "EmailAddress" in name)
    yield page.press("try").press("send", **{address: "me@example.com"})


def sending(loop):
    loop.account.add_member(EVE, EMAIL_DELIVERABILITY_STATUS_="U")
    loop.mail(ADA, BOB, EVE, "malformed@")
    for event in (loop.feed.open, loop.feed.click, loop.feed.opt_out):
        event(ADA)
    loop.feed.bounce(BOB)
    loop.set(hold_above=0)
    loop.load()
    yield menu(loop)
    yield menu(loop).press(f"ask-retry {loop.step.id}")
    feedback = Page.open(loop.site.configure_url()).press("feedback")
    yield feedback
    yield feedback.press(f"feedback confirm {loop.status['held'][0]['id']}")
    loop.stack.settle()
    loop.mail(ADA, BOB)
    yield menu(loop)


def failing(loop):
    loop.mail("lost@example.com", campaign="Missing")
    yield menu(loop)
    loop.account.inject("lost_answer")
    loop.mail("lost@example.com")
    yield menu(loop)


def pausing(loop):
    loop.mail("early@example.com")
    yield menu(loop).press(f"pause {loop.step.id}")
    loop.step.run(loop.contacts("late@example.com"))
    loop.stack.settle()
    yield menu(loop)
    yield menu(loop).press(f"ask-cancel {loop.step.id}")
    loop.skip(DAY)
    loop.wait(600)
    yield menu(loop)


def limiting(loop):
    again = loop.contacts("twice@example.com")
    for _ in range(2):
        loop.run("responsys-email", WELCOME | {"repeat_after_days": 30}, again)
    yield menu(loop)
    loop.set_policy(allow_only=["example.com"], frequency_cap={"messages": 1, "days": 7})
    loop.mail("twice@example.com", "stranger@example.org")
    yield menu(loop)
    connections = Page.open(loop.site.configure_url())
    policy = connections.press("policy")
    yield from (connections.press("test"), policy, policy.press("pause"))


@pytest.mark.slow
def test_each_bold_phrase_in_the_guides_is_on_a_page(stack, tmp_path):
    loop, labels = Loop(stack, tmp_path), set()
    for task in (setting_up_steps, sending, failing, pausing, limiting):
        labels.update(*map(labels_of, task(loop)))
    for guide in ("marketers-guide.md", "going-live.md"):
        phrases = bold((DOCS / guide).read_text())
        assert phrases
        assert not [each for each in phrases if not is_among(each, labels)], guide


@pytest.mark.parametrize("service", WITH_SETTINGS, ids=lambda each: each.name)
def test_the_reference_gives_each_setting_beside_its_label(service):
    common, *sections = (DOCS / "reference/steps.md").read_text().split("\n## ")[1:]
    (own,) = (each for each in sections if each.startswith(f"{service.name}\n"))
    lines = (common + own).splitlines()
    for key, field in service.settings.model_fields.items():
        assert any(f"`{key}`" in line and field.title in bold(line) for line in lines), key
