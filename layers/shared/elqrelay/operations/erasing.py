"""Erases one person from all that an install has in the table and the bucket.

It reads everything, and does not go by the ledger alone. That knows nothing of what the first
release stored, of steps that message nobody, or of notifications that are still in a queue.
"""

import json
import time
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

from elqrelay import bodies
from elqrelay.people import history
from elqrelay.people.erased import UNKNOWN, Erased, Source, flat, names_of
from elqrelay.people.persons import Addressees, Person
from elqrelay.people.policy import Policy
from elqrelay.people.scrubbing import IN_TEXT, Scrubber, must_go_first, records_of
from elqrelay.sdk.registry import App
from elqrelay.store import Store
from elqrelay.store.formats import Unreadable, pack, unpack
from elqrelay.store.installs import Install
from elqrelay.store.pages import CLOSED, TO, Page, PageId, Values


@dataclass(frozen=True)
class Erasure:
    erased: Erased
    removed: Counter[str]  # by kind
    also_known_as: list[str]  # not followed, since a number can be a whole office's
    busy: int  # pages that were being worked on throughout
    waiting: int  # their opt-outs and bounces, which keep the address until they have gone


def erase(store: Store, app: App, install: Install, person: Person, *, by: str) -> Erasure:
    with store.audit.if_cut_short(install.id, "Began to erase a person", by=by):
        done = _Eraser(store, app, install, person).run()
    store.audit.add(install.id, "Erased a person", by=by)
    return done


class _Eraser:
    def __init__(self, store: Store, app: App, install: Install, person: Person) -> None:
        self._store = store
        self._install = install
        self._id = install.id
        self._person = person
        self._sources = {
            step.id: Source(step, Addressees.of_step(app.get(step.service), step))
            for step in store.instances.of(install.id)
        }
        self._names = names_of(person)
        self._erased = Erased(self._names)  # which sees the names that are added later
        self._removed: Counter[str] = Counter()
        self._scrubber = Scrubber(store, self._erased, self._removed)
        self._entries = history.entries_of(store, install.id, person)
        self._listed: dict[PageId, set[int]] = defaultdict(set)
        for entry in self._entries:
            self._listed[entry.page_id].add(entry.position)

    def run(self) -> Erasure:
        store = self._store
        pages = list(store.pages.of(self._id))
        sources = self._sources_of_bodies(pages)
        self._learn_their_ids(pages, sources)
        store.ledger.note_erasure(self._id, self._names)
        self._tell_workers()
        # Bodies go first: whoever has read one before that has made a page, which is seen below.
        self._scrub_bodies(sources)
        pages = sorted(store.pages.of(self._id), key=lambda page: page.state in CLOSED)
        spared = list(filter(must_go_first, pages))
        self._scrub_pages(pages)
        self._tell_workers()
        waiting = sum(self._erased.owns(v) for page in spared for v in records_of(store, page))
        busy = self._scrub_once_workers_let_go([page for page in pages if page.state not in CLOSED])
        self._scrub_exports()
        self._scrub_leftovers({page.id.path for page in pages})
        self._scrub_problems()
        self._leave_allow_list()
        store.ledger.remove(self._entries)
        self._removed["message history"] = len(self._entries)
        self._removed["events"] = store.events.erase(self._id, self._person.digest(store, self._id))
        others = sorted(map(str, self._scrubber.addressed - {self._person}))
        return Erasure(self._erased, +self._removed, others, busy, waiting)

    def _source(self, step: str) -> Source:
        return self._sources.get(step, UNKNOWN)

    def _sources_of_bodies(self, pages: list[Page]) -> dict[str, Source]:
        """One that is still in the queue has no page yet, and so names its own step."""
        bucket, steps = self._store.bucket, {page.body: page.instance for page in pages}
        names = bucket.names(self._id, "bodies/")
        return {
            name: self._source(steps.get(name) or bucket.label(self._id, name)) for name in names
        }

    def _learn_their_ids(self, pages: list[Page], sources: dict[str, Source]) -> None:
        """Another step may hold the same contact with other fields, such as only a number."""
        for page in pages:
            source, listed = self._source(page.instance), self._listed.get(page.id, ())
            for at, values in enumerate(records_of(self._store, page)):
                if self._erased.is_named_by(values, source) or (at in listed and TO not in values):
                    self._names.add(source.name_of(values))
        for name in sources.keys() - {page.body for page in pages if page.size}:
            with suppress(Unreadable):
                items = bodies.read(self._store.bucket.get(self._id, name)).get("items") or ()
                own = (each for each in items if self._erased.is_named_by(each, sources[name]))
                self._names.update(sources[name].name_of(flat(each)) for each in own)

    def _tell_workers(self) -> None:
        """One that has their record in memory then starts again, before its next batch."""
        for step in self._store.instances.of(self._id):
            self._store.instances.update(step, erased_at=time.time())

    def _scrub_bodies(self, sources: dict[str, Source]) -> None:
        """Each is rewritten and not deleted, since a page that has yet to be made may share it."""

        def scrub(source: Source, body: Any) -> Any:
            rest = self._erased.value({key: body[key] for key in body if key != "items"})
            items = self._scrubbed(source, body.get("items") or [])
            return body | rest | ({"items": items} if items else {})

        for name in self._store.bucket.names(self._id, "bodies/"):
            rewrite = partial(scrub, sources.get(name, UNKNOWN))
            self._removed["notifications"] += self._rewrite(
                name, rewrite, bodies.read, lambda body: json.dumps(body).encode()
            )

    def _scrub_pages(self, pages: Iterable[Page]) -> list[Page]:
        """Returns those to which something may yet be written about them."""
        scrub, listed = self._scrubber.scrub, self._listed
        pages = (page for page in pages if not must_go_first(page))
        return [p for p in pages if not scrub(p, self._source(p.instance), listed.get(p.id, ()))]

    def _scrub_once_workers_let_go(self, pages: list[Page]) -> int:
        give_up = time.time() + self._store.env.worker_timeout
        while (pages := self._scrub_pages(self._afresh(pages))) and time.time() < give_up:
            time.sleep(1)
        return len(pages)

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
                source = self._source(name.removeprefix("records/").partition("#")[0])
                self._rewrite(name, partial(self._scrubbed, source), unpack, pack)
        for name in bucket.names(self._id, "results/"):
            if name.removeprefix("results/").rpartition("#")[0] not in paths:
                self._rewrite(name, partial(self._erased.value, instead=IN_TEXT), unpack, pack)

    def _scrubbed(self, source: Source, records: list[Values]) -> list[Values]:
        return [self._erased.record(each, source) for each in records]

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
                label = self._store.bucket.label(self._id, name)
                self._store.bucket.put(self._id, name, dump(new), label)
                return True
        return False

    def _afresh(self, pages: list[Page]) -> Iterable[Page]:
        return self._store.pages.get_all(page.id for page in pages).values()
