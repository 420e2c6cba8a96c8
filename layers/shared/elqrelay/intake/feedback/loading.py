"""Reads event files for whoever holds an install's feed: a command, or the scheduled function."""

import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from typing import IO

from elqrelay.installs.connections import Connections
from elqrelay.installs.feed_settings import FeedSettings
from elqrelay.installs.responsys_access import Share
from elqrelay.intake.feedback import loads, reach, recording, settling
from elqrelay.intake.feedback.campaigns import Campaigns
from elqrelay.intake.feedback.gathering import Gatherer
from elqrelay.intake.feedback.identifying import FOR_ELOQUA, Identifier
from elqrelay.intake.feedback.names import FileName
from elqrelay.intake.feedback.rows import JOB, BadFile, Row, Rows
from elqrelay.store import Store
from elqrelay.store.events import Type
from elqrelay.store.feeds import EventFile, Feed, Stage

ROWS_AT_ONCE = 50_000
OWN_ROWS_AT_ONCE = 400  # each of which takes a request or two
MOST_OTHERS = 2_000  # campaigns that are remembered for a file
FEW = 10  # rows, all of which can be corrupt by chance


class Busy(Exception):
    """Someone else is reading the install's feed."""


@contextmanager
def holding(store: Store, install: str, holder: str) -> Iterator[Feed]:
    if not (feed := store.feeds.acquire(install, holder, until=_lapse(store))):
        raise Busy
    try:
        yield feed
    finally:
        store.feeds.hold(feed, until=0)


def _lapse(store: Store) -> int:
    return int(time.time()) + store.env.worker_timeout


@dataclass
class _Part:
    """The rows that have been read since a file's place was last stored."""

    rows: int = 0
    corrupt: int = 0
    begins: int = 0
    last: Row | None = None
    own: list[Row] = field(default_factory=list)
    others: set[str] = field(default_factory=set)

    @property
    def is_full(self) -> bool:
        return len(self.own) >= OWN_ROWS_AT_ONCE or self.rows >= ROWS_AT_ONCE

    def count(self, row: Row | None) -> None:
        self.rows += 1
        if row is None:
            self.corrupt += 1
            return
        self.begins = min(self.begins or row.at, row.at)
        if self.last is None or (row.stored_at, row.at) >= (self.last.stored_at, self.last.at):
            self.last = row

    def add_to(self, file: EventFile) -> None:
        file.rows += self.rows
        file.corrupt += self.corrupt
        file.through = max(file.through, reach.through(file, self.last))
        file.begins = min(filter(None, (file.begins, self.begins, file.through)), default=0)
        if file.type not in (Type.OPT_IN, Type.LAUNCH_STATE):  # of which none is passed over
            file.others = sorted(self.others.union(file.others) - {""})[-MOST_OTHERS:]


class Loader:
    """`own` counts the rows that concerned the install, by type. A dry run writes nothing."""

    def __init__(self, store: Store, feed: Feed, *, dry_run: bool = False) -> None:
        self.settings = FeedSettings.of(feed)
        self.files = store.feeds.files(feed.install)
        self.own: Counter[str] = Counter()
        self.gatherer = Gatherer(store, feed.install, self.settings, dry_run=dry_run)
        self._store = store
        self._feed = feed
        self._dry_run = dry_run
        self._connections = Connections(store, feed.install, share=Share.BULK)

    def file(self, name: str, size: int, modified: float, *, again: bool = False) -> EventFile:
        """How far it has been read. One that has changed starts afresh."""
        parsed, known, now = FileName.parse(name), self.files.get(name), int(time.time())
        assert parsed is not None
        if known and not again and _is_same(known, size, int(modified)):
            return known
        # The zone of the time in a name is not documented, but it cannot be after the writing.
        made_at = min(parsed.time or now, int(modified) or now, now)
        install, type = self._feed.install, str(parsed.type)
        file = EventFile(install=install, name=name, type=type, size=size, made_at=made_at)
        file.modified, file.seen_at = int(modified), now
        if known:
            is_refused = known.is_remote and known.problem
            file.refused_size = known.size if is_refused else known.refused_size
        return file

    def needs_reading(self, file: EventFile) -> bool:
        return not file.is_read or bool(self._campaigns.missed_in(file))

    def save(self, file: EventFile, *, may_expire: bool = False) -> None:
        """One that has been read is remembered for good, unless it `may_expire`."""
        kept_for = 2 * self._store.env.retention  # longer than anything that waits for it
        file.expires = None if file.is_read and not may_expire else int(time.time()) + kept_for
        self.files[file.name] = file
        if not self._dry_run:
            self._store.feeds.save([file])

    def refuse(self, file: EventFile, problem: str) -> None:
        """It leaves a gap, over which no decision says no."""
        file.problem = problem
        self.save(file)

    def forget(self, file: EventFile) -> None:
        if self.files.get(file.name) is file and not self._dry_run:
            self._store.feeds.remove([self.files.pop(file.name)])

    def read(self, file: EventFile, data: IO[bytes], may_go_on: Callable[[], bool]) -> None:
        """Read on from where it was left, for as long as `may_go_on`. This raises `BadFile`.

        One that has been read is read again for the campaigns that were missed in it.
        """
        if not self._dry_run:
            self._store.feeds.update(self._feed, is_unfinished=True)
        if file.is_read and not file.rereading:
            file.rereading, file.place = sorted(self._campaigns.missed_in(file)), ""
        rows, part, only = Rows(data, Type(file.type), file.place), _Part(), set(file.rereading)
        for row in rows:
            part.count(row)
            if row and (not only or row.campaign in only):
                if self._identifier.may_concern(row):
                    part.own.append(row)
                if not self._campaigns.get(row.campaign) and len(part.others) < MOST_OTHERS:
                    part.others.add(row.campaign)
            if part.is_full and (place := rows.place):
                self._take(file, part, place=place)
                part = _Part()
                if not may_go_on():
                    return
        if FEW < file.corrupt + part.corrupt == file.rows + part.rows:
            raise BadFile(f"None of its rows can be read. {JOB} use the standard file layout")
        file.others = sorted(set(file.others) - only)
        self._take(file, part, is_read=True, problem="", place="", rereading=[])

    def finish(self, stop_at: float) -> None:
        """Do all that follows from the files so far."""
        store, feed = self._store, self._feed
        is_finished = True
        for load in store.feeds.loads(feed.install):
            if load.stage == Stage.OPEN or (load.stage == Stage.HELD and load.lacks):
                loads.close(store, load, self.settings, self.files.values())
            if load.stage in (Stage.CONFIRMED, Stage.DISCARDED):
                is_finished &= loads.pass_on(store, load, stop_at)
            is_finished &= load.stage != Stage.OPEN
        try:
            self._campaigns.look_for_ids()
        finally:  # since an outage of Responsys's need not hold up the campaigns that are known
            self._publish_reach()
        is_finished &= not settling.settle(store, feed, stop_at)
        if feed.is_unfinished == is_finished:
            store.feeds.update(feed, is_unfinished=not is_finished)

    def _take(self, file: EventFile, part: _Part, **changes: object) -> None:
        store, feed, own = self._store, self._feed, part.own
        if not (self._dry_run or store.feeds.hold(feed, until=_lapse(store))):
            raise Busy
        if file.type == Type.LAUNCH_STATE:
            self._campaigns.learn((row.campaign, row.campaign_name) for row in own)
        elif self._dry_run and file.type not in (Type.OPT_IN, *FOR_ELOQUA):
            self.own[file.type] += len(own)
        elif own:
            found = self._identifier.identify(own)
            self.own[file.type] += len(found)
            if not self._dry_run:
                recording.record(store, feed.install, found)
            self.gatherer.gather(found, file.made_at)
        if not file.is_read:
            part.add_to(file)
        vars(file).update(changes)
        self.save(file)

    def _publish_reach(self) -> None:
        store, feed, campaigns = self._store, self._feed, self._campaigns
        now = reach.of_feed(self.files.values())
        now |= {"unnamed": campaigns.unnamed(), "missed": campaigns.missed(self.files.values())}
        if self.own or any(value != getattr(feed, name) for name, value in now.items()):
            store.feeds.update(feed, **now, revision=feed.revision + 1)
            store.review_held(feed.install)

    @cached_property
    def _campaigns(self) -> Campaigns:
        return Campaigns(self._store, self._feed.install, self._connections, dry_run=self._dry_run)

    @cached_property
    def _identifier(self) -> Identifier:
        install, campaigns = self._feed.install, self._campaigns
        return Identifier(self._store, install, self.settings, campaigns, self._connections)


def _is_same(known: EventFile, size: int, modified: int) -> bool:
    if known.is_read:
        return size in (known.size, known.refused_size)
    return size == known.size and not (known.problem and modified != known.modified)
