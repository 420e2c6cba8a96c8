"""Rules that a run on the local stack would need too much time, or luck, to meet."""

from dataclasses import replace
from unittest.mock import Mock, patch

import pytest

from elqrelay.errors import Unavailable
from elqrelay.reporting.syncs import HOURLY_LIMITS, PACING_WINDOW, Job, Syncs, Task
from elqrelay.store.pages import Page, State
from tests.mocked import mocked_store


@pytest.fixture
def store():
    with mocked_store() as store:
        yield store


def new_page(store, install="acme", **fields):
    return store.pages.create(
        Page(install=install, instance="s", execution="1", page="p", **fields)
    )


def syncs_started(store, install, attempts):
    connections = Mock()
    connections.eloqua.bulk.start_sync.return_value = "/syncs/1"
    syncs = Syncs(store, new_page(store, install), connections)
    for _ in range(attempts):
        try:
            syncs.start(Job(), Task("imports", lambda eloqua: "/contacts/imports/1"))
        except Unavailable:
            continue
    return connections.eloqua.bulk.start_sync.call_count


def test_each_install_is_paced_to_stay_within_eloquas_limit_in_any_hour(store):
    limit, started = 26, []
    with patch.dict(HOURLY_LIMITS, imports=limit), patch("elqrelay.store.allowances.time") as clock:
        # An hour that begins at the end of one window, and so touches as many as an hour can.
        for second in range(PACING_WINDOW - 1, PACING_WINDOW + 3600, PACING_WINDOW):
            clock.time.return_value = second
            started.append(syncs_started(store, "acme", attempts=3))
        assert syncs_started(store, "other", attempts=1) == 1
    assert all(started)
    assert sum(started) == limit


def test_the_sweep_cannot_restart_a_page_that_has_closed_since_it_was_listed(store):
    page = new_page(store, state=State.REPORTING)
    (listed,) = store.pages.open()
    store.pages.close(page, State.FINISHED)
    assert not store.pages.next_run(listed)
    assert not list(store.pages.open())


def test_only_one_of_two_callers_starts_a_pages_next_run(store):
    page = new_page(store)
    assert [store.pages.next_run(replace(page)) for _ in range(2)] == [True, False]
