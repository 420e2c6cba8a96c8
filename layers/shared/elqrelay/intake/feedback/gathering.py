"""Gathers the opt-outs and hard bounces that Eloqua is to be told of, in loads."""

import time
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from hashlib import sha256

from elqrelay.installs.feed_settings import FeedSettings
from elqrelay.intake.feedback.identifying import Found
from elqrelay.people import evidence, standing
from elqrelay.sdk.call import is_address
from elqrelay.sdk.fields import ID
from elqrelay.store import Store, lines
from elqrelay.store.events import Event, Known, Type
from elqrelay.store.feeds import Load, Stage
from elqrelay.store.instances import BOUNCES, FEEDBACK, UNSUBSCRIBES
from elqrelay.store.pages import TO, Page, State, Values

_STAGED = {
    "state": State.HELD,
    "listing": None,
    "feeds": True,
    "problem": "Waiting for more event files, or to be confirmed",
}


class Gatherer:
    """`counts` has how many are for each step, and how many were passed over for each reason."""

    def __init__(
        self, store: Store, install: str, settings: FeedSettings, *, dry_run: bool
    ) -> None:
        self.counts: Counter[str] = Counter()
        self.loads: set[str] = set()  # that it has added to
        self._store = store
        self._install = install
        self._settings = settings
        self._dry_run = dry_run
        self._unwritten: dict[str, list[Event]] = {}

    def gather(self, found: Sequence[Found], made_at: int) -> None:
        """`made_at` is their file's."""
        if self._dry_run:
            self._keep(each.event for each in found if each.event.type == Type.OPT_IN)
        found = [each for each in found if each.is_for_eloqua]
        people = self._store.events.about(self._install, (each.event.person for each in found))
        for person, known in people.items():
            known.events += self._unwritten.get(person, ())
        wanted: dict[str, dict[tuple[str, str], Values]] = {step: {} for step in standing.NOTES}
        noted, group = [], self._settings.email_group
        for each in sorted(found, key=lambda each: each.event.at):
            event = each.event
            step = BOUNCES if event.type == Type.BOUNCE else UNSUBSCRIBES
            note = replace(event, type=standing.NOTES[step])
            if reason := self._objection(step, each, note, people[event.person]):
                self.counts[reason] += 1
                continue
            values = {TO: each.address.strip().lower(), "at": str(event.at), "list": event.list}
            wanted[step][event.person, event.list] = values | {"group": str(group or "")}
            noted.append(note)
        self.counts += {step: len(records) for step, records in wanted.items()}
        if noted and not self._dry_run:
            load = self._load_for(made_at, noted[0].at, noted[-1].at)
            for step in filter(wanted.get, wanted):
                self._stage(load, step, list(wanted[step].values()))
        self._keep(noted)  # last, so that a crash repeats an unsubscribe and never loses one

    def _objection(self, step: str, found: Found, note: Event, known: Known) -> str:
        if any(each.key == note.key for each in known.events):
            return "It was in an earlier file"
        if not is_address(found.address.strip()):
            return "The address is malformed"
        if found.may_have_moved and not evidence.marks_of(known, note.campaign):
            return "The profile's address is not one that the app has mailed"
        if found.has_opted_in:
            return standing.REPLACED
        if found.event.type == Type.OPT_OUT and standing.came_from_eloqua(note, known):
            return "It came from Eloqua"
        in_group = bool(self._settings.email_group)
        return standing.outdated(step, note.at, note.list, known, in_group=in_group)

    def _keep(self, events: Iterable[Event]) -> None:
        if not self._dry_run:
            self._store.events.add(events)
            return
        for each in events:
            self._unwritten.setdefault(each.person, []).append(each)

    def _load_for(self, made_at: int, since: int, until: int) -> Load:
        """A later file begins another, or a job that runs often would keep one open for ever."""
        feeds = self._store.feeds
        unclosed = (each for each in feeds.loads(self._install) if each.stage == Stage.OPEN)
        load = next((each for each in unclosed if made_at <= each.began_at), None)
        load = load or feeds.begin_load(self._install)
        since, until = min(since, load.since or since), max(until, load.until)
        feeds.advance(load, Stage.OPEN, since=since, until=until)
        self.loads.add(load.id)
        return load

    def _stage(self, load: Load, step: str, records: list[Values]) -> None:
        store, install = self._store, self._install
        store.instances.of_feedback(install, step)
        name = store.ledger.digest(install, sha256(repr(records).encode()).hexdigest())
        page = Page(install=install, instance=step, execution=load.id, page=name)
        page.received, page.service = int(time.time()), FEEDBACK
        if (page := store.pages.create(page)).state == State.RECEIVED:
            numbered = [{ID: str(at), **each} for at, each in enumerate(records, 1)]
            kept = store.pages.keep_records(page, numbered)
            store.lines.join(page, lines.LOAD + page.execution, **kept, **_STAGED)
