"""Erases one person from all that an install has in the table and the bucket.

It reads everything, and does not go by the ledger alone. That knows nothing of what the first
release stored, of steps that message nobody, or of notifications that are still in a queue.
"""

import json
import time
from collections import Counter
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

from elqrelay import bodies
from elqrelay.outcome import Result
from elqrelay.people import history
from elqrelay.people.erased import Erased, names_of, record_name
from elqrelay.people.persons import Person
from elqrelay.people.policy import Policy
from elqrelay.store import Store, reports
from elqrelay.store.formats import Unreadable, pack, unpack
from elqrelay.store.installs import Install
from elqrelay.store.journal import ERASED_REASON, blanked
from elqrelay.store.pages import CLOSED, ERASED, TO, Page, State, Values

IN_TEXT = "[erased]"


@dataclass
class Erasure:
    """`removed` counts by kind. A `busy` page was being worked on throughout."""

    erased: Erased
    removed: Counter[str] = field(default_factory=Counter)
    busy: int = 0


def erase(store: Store, install: Install, person: Person, *, by: str) -> Erasure:
    done = _Eraser(store, install, person).run()
    store.audit.add(install.id, "Erased a person", by=by)
    return done


class _Eraser:
    def __init__(self, store: Store, install: Install, person: Person) -> None:
        self._store = store
        self._install = install
        self._id = install.id
        self._steps = {step.id: step for step in store.instances.of(install.id)}
        self._entries = history.entries_of(store, install.id, person)
        self._names = names_of(person)
        self._erased = Erased(self._names)  # which sees the names that are added later
        self._removed: Counter[str] = Counter()
        self._own: set[tuple[object, int]] = set()  # positions, by page

    def run(self) -> Erasure:
        store = self._store
        pages = list(store.pages.of(self._id))
        self._find_their_records(pages)
        store.ledger.note_erasure(self._id, self._names)
        self._tell_workers()
        # Bodies go first: whoever has read one before that has made a page, which is seen below.
        self._scrub_bodies(pages)
        pages = sorted(store.pages.of(self._id), key=lambda page: page.state in CLOSED)
        self._scrub_pages(pages)
        self._tell_workers()
        give_up = time.time() + store.env.worker_timeout
        again = [page for page in pages if page.state not in CLOSED]
        while (busy := self._scrub_pages(self._afresh(again))) and time.time() < give_up:
            again = busy
            time.sleep(1)
        self._scrub_exports()
        self._scrub_leftovers({page.id.path for page in pages})
        self._scrub_problems()
        self._leave_allow_list()
        store.ledger.remove(self._entries)
        self._removed["ledger entries"] = len({each.key for each in self._entries})
        return Erasure(self._erased, +self._removed, len(busy))

    def _find_their_records(self, pages: list[Page]) -> None:
        """Another step may hold the same contact with other fields, such as only a number."""
        listed = {(entry.page_id, entry.position) for entry in self._entries}
        for page in pages:
            step = self._steps.get(page.instance)
            for at, values in enumerate(self._records(page)):
                if (page.id, at) in listed or self._erased.owns(values):
                    self._own.add((page.id, at))
                    self._names |= {record_name(step, values)}

    def _tell_workers(self) -> None:
        """One that has their record in memory then starts again, before its next batch."""
        for step in self._store.instances.of(self._id):
            self._store.instances.update(step, erased_at=time.time())

    def _scrub_bodies(self, pages: list[Page]) -> None:
        """Each is rewritten and not deleted, since a page that has yet to be made may share it."""
        steps = {page.body: self._steps.get(page.instance) for page in pages}

        def scrub(name: str, body: Any) -> Any:
            items = [self._erased.record(each, steps.get(name)) for each in body.get("items") or ()]
            return self._erased.value(body | {"items": items} if items else body)

        for name in self._store.bucket.names(self._id, "bodies/"):
            self._removed["notifications"] += self._rewrite(
                name, partial(scrub, name), bodies.read, lambda body: json.dumps(body).encode()
            )

    def _scrub_pages(self, pages: Iterable[Page]) -> list[Page]:
        """Returns those to which something may yet be written about them."""
        return [page for page in pages if not self._scrub_page(page)]

    def _scrub_page(self, page: Page) -> bool:
        store, step, old = self._store, self._steps.get(page.instance), self._records(page)
        new = [
            self._erased.record(values, step, is_theirs=(page.id, at) in self._own)
            for at, values in enumerate(old)
        ]
        if erased := [at for at, values in enumerate(new) if ERASED in values]:
            store.pages.update(page, erased=erased)
        if new != old:
            store.pages.replace_records(page, new)
        for at in (at for at in erased if ERASED not in old[at]):
            self._removed["records"] += 1
            if person := Person.named(old[at].get(TO, "")):
                self._entries.append(person.entry(store, page, at))
        with suppress(Unreadable):  # what has expired holds nobody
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

    def _scrub_exports(self) -> None:
        """These are copies, which a worker makes again if it still needs them."""
        store = self._store
        for export in store.exports.of(self._id):
            if self._is_in_export(export.ids, unpack(export.rows) if export.rows else {}):
                store.exports.delete(export)
                self._removed["exports"] += 1
        for name in store.bucket.names(self._id, "exports/"):
            with suppress(Unreadable):
                rows = unpack(store.bucket.get(self._id, name))
                if self._is_in_export(rows, rows):
                    store.exports.delete_with_object(self._id, name)

    def _is_in_export(self, ids: Iterable[str], rows: dict[str, Values]) -> bool:
        own_ids = {name.partition("#")[2] for name in self._names}
        return not own_ids.isdisjoint(ids) or self._erased.value(rows) != rows

    def _scrub_leftovers(self, paths: set[str]) -> None:
        """An object outlasts its page by a day or so, and a crash can leave one that has none."""
        bucket = self._store.bucket
        for name in bucket.names(self._id, "records/"):
            if name.removeprefix("records/") not in paths:
                step = self._steps.get(name.removeprefix("records/").partition("#")[0])
                self._rewrite(name, partial(self._scrubbed, step), unpack, pack)
        for name in bucket.names(self._id, "results/"):
            if name.removeprefix("results/").rpartition("#")[0] not in paths:
                self._rewrite(name, partial(self._erased.value, instead=IN_TEXT), unpack, pack)

    def _scrubbed(self, step: Any, records: list[Values]) -> list[Values]:
        return [self._erased.record(each, step) for each in records]

    def _scrub_problems(self) -> None:
        store, run = self._store, self._store.sync_runs.get(self._id)
        for lease in store.lanes.leases(self._id):
            if (problem := self._erased.value(lease.problem, IN_TEXT)) != lease.problem:
                store.lanes.reword(lease, problem)
        if (problem := self._erased.value(run.problem, IN_TEXT)) != run.problem:
            store.sync_runs.reword(run, problem)

    def _leave_allow_list(self) -> None:
        """The list stays on, even if that leaves it empty."""
        policy = Policy.of(self._store.installs.get(self._id))
        allowed = policy.allow_only or []
        if (others := [each for each in allowed if self._erased.value(each) == each]) != allowed:
            stored = json.dumps(policy.as_json() | {"allow_only": others})
            self._store.installs.update(self._install, policy=stored)
            self._removed["allow-list entries"] += len(allowed) - len(others)

    def _rewrite(
        self,
        name: str,
        scrub: Callable[[Any], Any],
        load: Callable[[bytes], Any],
        dump: Callable[[Any], bytes],
    ) -> bool:
        with suppress(Unreadable):  # it has just expired
            old = load(self._store.bucket.get(self._id, name))
            if (new := scrub(old)) != old:
                self._store.bucket.put(self._id, name, dump(new))
                return True
        return False

    def _afresh(self, pages: list[Page]) -> Iterable[Page]:
        return self._store.pages.get_all(page.id for page in pages).values()

    def _records(self, page: Page) -> list[Values]:
        with suppress(Unreadable):
            return self._store.pages.records(page)
        return []
