"""Takes an erased person out of one page: its records, its journal and its copies of reasons."""

from collections import Counter
from collections.abc import Container
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

from elqrelay.outcome import Result
from elqrelay.people.erased import Erased, Source
from elqrelay.people.persons import Person
from elqrelay.store import Store, reports
from elqrelay.store.formats import Unreadable, unpack
from elqrelay.store.instances import FEEDBACK
from elqrelay.store.journal import ERASED_REASON, blanked
from elqrelay.store.pages import ERASED, TO, Page, State, Values

IN_TEXT = "[erased]"


def records_of(store: Store, page: Page) -> list[Values]:
    with suppress(Unreadable):  # what has expired holds nobody
        return store.pages.records(page)
    return []


def must_go_first(page: Page) -> bool:
    """An opt-out keeps an erased person's address until the other vendor has been told."""
    return page.service == FEEDBACK and page.state not in (State.FINISHED, State.ABANDONED)


def catch_up(store: Store, page: Page) -> None:
    """For such a page, once it has closed."""
    if not must_go_first(page) and (erased := Erased.since(store, page.install, 0)):
        Scrubber(store, erased).scrub(page, Source(), ())


class Scrubber:
    """`addressed` gathers whom the erased records were for, under any address or number."""

    def __init__(self, store: Store, erased: Erased, removed: Counter[str] | None = None) -> None:
        self.addressed: set[Person] = set()
        self._store = store
        self._erased = erased
        self._removed = Counter() if removed is None else removed

    def scrub(self, page: Page, source: Source, theirs: Container[int]) -> bool:
        """False means that something may yet be written to it about them."""
        store, old = self._store, records_of(self._store, page)
        new = [self._erased.record(v, source, is_theirs=at in theirs) for at, v in enumerate(old)]
        erased = [at for at, values in enumerate(new) if ERASED in values]
        for at in (at for at in erased if ERASED not in old[at]):
            self._removed["records"] += 1
            if person := Person.named(old[at].get(TO, "")):
                self.addressed.add(person)
                store.ledger.remove([person.entry(store, page, at)])
        if erased:
            store.pages.update(page, erased=erased)
        if new != old:
            store.pages.replace_records(page, new)
        with suppress(Unreadable):
            journal = store.journals.read(page)
            self._removed["results"] += store.journals.redact(
                journal, partial(self._result, erased)
            )
            self._reword(page, erased)
            claims = (batch for batch in journal.in_flight if not batch.pending)
            if any(set(unpack(batch.positions)) & set(erased) for batch in claims):
                return False
        return page.state != State.RECEIVED

    def _result(self, erased: list[int], position: int, result: Result) -> Result:
        if position in erased:
            return blanked(result)
        reason = self._erased.value(result.reason, IN_TEXT)
        return replace(result, reason=reason, value=self._erased.value(result.value))

    def _reword(self, page: Page, erased: list[int]) -> None:
        """The page's own copies of reasons, any of which can quote a record."""

        def text(words: str, at: int | None = None) -> str:
            return ERASED_REASON if at in erased else self._erased.value(words, IN_TEXT)

        untold, refused = reports.unreported(page), reports.refused_values(page)
        is_theirs = any(untold.get(at) == page.problem for at in erased)
        new: dict[str, Any] = {"problem": ERASED_REASON if is_theirs else text(page.problem)}
        if (worded := {at: text(why, at) for at, why in untold.items()}) != untold:
            new["unreported"] = reports.by_position(worded)
        values = {at: each._replace(reason=text(each.reason, at)) for at, each in refused.items()}
        if values != refused:
            new["refused_values"] = reports.by_position(values)
        new["reasons"] = self._erased.value(page.reasons, IN_TEXT)
        if erased and page.reasons and not page.blanket:
            page_now = replace(page, **new)
            new["reasons"] = reports.tally(page_now, self._store.journals.read(page))[1]
        if changes := {name: value for name, value in new.items() if value != getattr(page, name)}:
            self._store.pages.update(page, **changes)
