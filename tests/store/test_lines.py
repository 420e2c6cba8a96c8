"""Rules that a run on the local stack would need too much time, or luck, to meet."""

from dataclasses import replace

import pytest

from elqrelay.store.pages import Page, State
from tests.support.mocked import mocked_store


@pytest.fixture
def store():
    with mocked_store() as store:
        yield store


@pytest.fixture
def page(store):
    return store.pages.create(Page(install="acme", instance="s", execution="1", page="p"))


def test_only_one_of_two_callers_gives_a_page_its_ticket(store, page):
    joined = [store.lines.join(replace(page), line, state=State.WORKING) for line in "ab"]
    assert joined == [True, False]
    assert [head.line for head in store.lines.heads("acme")] == ["a"]


def test_only_one_of_two_callers_moves_a_page(store, page):
    store.lines.join(page, "a", state=State.WORKING)
    (waiting,) = store.lines.due("acme", "a", 10)
    assert [bool(store.lines.move(waiting, line, 1, problem=line)) for line in "bc"] == [
        True,
        False,
    ]
    assert [head.line for head in store.lines.heads("acme")] == ["b"]
    assert store.pages.get(page.id).problem == "b"
