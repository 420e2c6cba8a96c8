from datetime import UTC, datetime

import pytest
from lxml import html

from elqrelay import Activity, Asset, Execution, Figures, Outcome, testing
from elqrelay_services.activity import activity
from elqrelay_tools.local.customer import WELCOME
from tests.support.harness import closed, eventually, logs, new_customer, signed_url
from tests.support.visitor import HOSTILE, Page

pytestmark = pytest.mark.local_stack("pages")


def menu(local, customer, name, service="trial-menu", asset="7"):
    about = {"asset": asset, "assettype": "Campaign", "assetname": name}
    path = f"/services/{service}/open"
    return Page.open(signed_url(local, "GET", path, install=customer.install, **about))


def test_a_menus_plain_text_is_escaped_and_its_html_is_not(local, customer):
    assert menu(local, customer, HOSTILE).text == f"<b>Campaign 7 {HOSTILE}</b>"
    assert menu(local, customer, "lists").tree.findtext(".//main/b") == "CONTACTS"


def test_a_failing_menu_says_so_without_quoting_the_bug(local, customer):
    crashed = menu(local, customer, "crash")
    assert (crashed.status, "could not be shown" in crashed.text) == (200, True)
    assert "ada@example.com" not in crashed.source + "".join(logs(local))
    customer.account.inject("maintenance", "*")
    down = menu(local, customer, "lists")
    assert (down.status, "Responsys" in down.text) == (200, True)


def test_activity_shows_this_campaigns_outcomes_reasons_and_changes_alone(local, customer):
    step, site = customer.add_step("responsys-email", WELCOME), customer.site
    people = customer.add_people(3) + customer.add_people(1, "gone", subscribed=False)
    step.run(people)
    site.fire("Campaign", "Updated", step.asset.id, userName=HOSTILE)
    closed(customer)

    def with_change():
        page = menu(local, customer, HOSTILE, "activity", str(step.asset.id))
        return f"Updated by {HOSTILE}" in page.text and page

    page = eventually(with_change)
    assert "3 done 1 suppressed Unsubscribed in Eloqua 1" in page.text
    assert page.tree.xpath("//rect/@width") == ["75.0%", "25.0%"]
    assert not page.tree.xpath("//img")
    for visitor, asset in ((customer, "999999"), (new_customer(local), str(step.asset.id))):
        text = menu(local, visitor, "Other", "activity", asset).text
        assert ("No records have reached" in text, "Updated" in text) == (True, False)


def test_activity_charts_figures_to_scale_and_counts_records_still_waiting():
    now = datetime.now(UTC)
    outcomes = {Outcome.DONE: 1000}
    running = Execution(
        "i", "s", "1", "responsys-email", now, "running", 4000, outcomes, [], "Slow"
    )
    totals = [{"sent": 200, "clicks": 50, "revenue": 9000}, {"sent": 0}, {}]
    happened = Activity([running], figures=[Figures("Welcome", now, each) for each in totals])
    (trial,) = testing.run(activity, [Asset("Campaign", "1")], activity=happened)
    tree = html.fromstring(trial.value)
    assert tree.xpath("//rect/@width") == ["100.0%", "25.0%", "0.0%", "25.0%", "75.0%"]
    for text in ("3,000 waiting", "Slow", "has not reported any sends"):
        assert text in tree.text_content()
