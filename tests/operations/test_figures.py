"""The figures that the sweep fetches. Time passes here by making what is stored older."""

import time
from datetime import UTC, datetime

import pytest

from elqrelay.operations import figures
from elqrelay.store.pages import Page as StoredPage
from elqrelay.store.pages import State
from elqrelay_services import app
from tests.support.harness import eventually
from tests.support.visitor import Page

pytestmark = pytest.mark.local_stack("pages")

HOUR = 3600


class Sends:
    def __init__(self, local, customer):
        self._local, self._customer, self._store = local, customer, local.stack.store

    def add(self, hours_ago, campaign="Welcome", service="responsys-email", outcome="done"):
        step = self._customer.add_step(service, {"campaign": campaign})
        page = StoredPage(
            install=self._customer.install,
            instance=step.id,
            execution="1",
            page="1",
            received=self._ago(hours_ago),
            state=State.FINISHED,
            counts={outcome: 1},
            listing=None,
        )
        self._store.pages.create(page)
        self.visited(step, hours_ago=7)
        return step

    def visited(self, step, hours_ago):
        self._store.instances.update(self.stored(step), visited_at=self._ago(hours_ago))

    def stored(self, step):
        return self._store.instances.get(self._customer.install, step.id)

    def refresh(self):
        figures.refresh(self._store, app, self._customer.install)

    def collected(self, step):
        eventually(lambda: self.refresh() or not self.stored(step).report)
        return self.stored(step).figures

    @property
    def requests(self):
        return sum(call.function == "report" for call in self._customer.account.calls)

    def _ago(self, hours):
        return int(time.time() - self._store.env.scaled(hours * HOUR))


@pytest.fixture
def sends(local, customer):
    """The stack's own sweep leaves this install alone, so that each test makes every round."""
    install = local.stack.install(customer.install)
    local.stack.store.installs.update(install, listing=None)
    return Sends(local, customer)


def report(customer, channel="email", campaign="Welcome", count=1, **totals):
    today = datetime.now(UTC).date()
    customer.account.add_report_rows(channel, today, count, campaign=campaign, **totals)


def test_the_sweep_fetches_figures_that_the_activity_menu_charts(local, customer):
    report(customer, count=2, sent=600, delivered=550, uniqueOpens=200)
    sends = Sends(local, customer)
    step = sends.add(hours_ago=7)
    Page.open(step.configure_url())
    eventually(lambda: local.sweep() or sends.stored(step).figures)
    text = Page.open(customer.site.menu_url("activity", step.asset)).text
    assert "Sent 1,200 Delivered 1,100 Unique opens 400" in text


def test_only_a_step_that_began_sending_six_hours_ago_and_is_not_long_idle_is_asked_about(
    local, sends
):
    recent = sends.add(hours_ago=5)
    sends.add(hours_ago=7, outcome="rejected")
    sends.add(hours_ago=31 * 24 / local.time_scale)
    sends.refresh()
    assert sends.requests == 0
    due_in = sends.stored(recent).visited_at + local.time_scale * 6 * HOUR - time.time()
    assert due_in / local.time_scale / HOUR == pytest.approx(1, abs=0.5)


def test_a_round_makes_one_request_and_each_step_is_asked_about_every_six_hours(customer, sends):
    report(customer, sent=5)
    report(customer, "sms", "Reminder", sent=9)
    email, sms = sends.add(hours_ago=7), sends.add(7, "Reminder", "responsys-sms")
    sends.refresh()
    assert sends.requests == 1
    sends.refresh()
    assert '"sent": 5' in sends.collected(email)
    assert '"sent": 9' in sends.collected(sms)
    sends.visited(email, hours_ago=5)
    sends.refresh()
    assert sends.requests == 2
    sends.visited(email, hours_ago=6.1)
    sends.refresh()
    assert sends.requests == 3


def test_a_failure_leaves_the_old_figures(customer, sends):
    account, step = customer.account, sends.add(hours_ago=7)
    report(customer, sent=5)
    old = sends.collected(step)
    report(customer, sent=1)

    def ask_again():
        sends.visited(step, hours_ago=7)
        sends.refresh()

    account.inject("error_before", "report")
    ask_again()
    assert sends.collected(step) == old

    account.queue.pause()
    ask_again()
    account.inject("error_before", "poll")
    sends.refresh()
    assert sends.stored(step).report
    account.queue.expire()
    assert sends.collected(step) == old

    account.queue.release()
    ask_again()
    assert '"sent": 6' in sends.collected(step)
