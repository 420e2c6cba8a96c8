"""An install's feed of Responsys's event files: what has been read, and what is still to do."""

import time
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from enum import StrEnum
from functools import lru_cache

from boto3.dynamodb.conditions import Attr

from elqrelay.store.environment import HOUR
from elqrelay.store.ledger import Entry
from elqrelay.store.table import EXISTS, NEW, Item, Key, Table


@dataclass(kw_only=True)
class Feed(Item):
    install: str
    settings: str = "{}"
    server: str = ""  # JSON. Its key is in the vault
    heard_at: int = 0  # when it was connected, or last had a new file
    problem: str = ""
    begins: int = 0  # the time of the first row that has been read
    through: dict[str, int] = field(default_factory=dict)  # how far each type has been read
    gaps: dict[str, list[list[int]]] = field(default_factory=dict)  # the spans of unread files
    unnamed: list[str] = field(default_factory=list)  # campaigns whose ids are not known
    # How far each type was read without following a campaign. Those that decisions can ask about
    # are all here.
    missed: dict[str, dict[str, int]] = field(default_factory=dict)
    revision: int = 0  # it changes with those five
    holder: str = ""  # who is reading it
    until: int = 0
    is_unfinished: bool = False  # there is work even without a new file
    woken_at: int = 0
    exported_at: int = 0  # when the last whole export of Eloqua's unsubscribes began

    def has_read(self, type: str, since: float, until: float) -> bool:
        is_missing = any(start < until and since <= end for start, end in self.gaps.get(type, ()))
        return self.through.get(type, 0) >= until and not is_missing

    @property
    def key(self) -> Key:
        return self.install, "feed"


@dataclass(kw_only=True)
class EventFile(Item):
    install: str
    name: str
    type: str
    size: int
    made_at: int  # by its name, unless that cannot be right
    is_remote: bool = False
    modified: int = 0
    refused_size: int | None = None  # of the server's own, where this is a mended copy
    seen_at: int = 0  # since when it has had this size
    place: str = ""  # where to go on from
    rows: int = 0
    corrupt: int = 0
    begins: int = 0
    through: int = 0
    is_read: bool = False
    problem: str = ""  # why it cannot be
    others: list[str] = field(default_factory=list)  # the ids of the campaigns passed over
    rereading: list[str] = field(default_factory=list)  # those that `place` is now for

    @property
    def stem(self) -> str:
        return self.name.partition(".")[0].upper()

    @property
    def key(self) -> Key:
        return self.install, f"file#{self.name}"


@dataclass(kw_only=True)
class Followed(Item):
    """A campaign that the install has sent, or else only asks about."""

    install: str
    name: str
    is_sent: bool
    since: int = 0  # its first send

    @property
    def key(self) -> Key:
        return self.install, f"followed#{self.is_sent:d}#{self.name.casefold().encode().hex()}"


@dataclass(kw_only=True)
class CampaignId(Item):
    install: str
    id: str
    name: str
    list: str = ""

    @property
    def key(self) -> Key:
        return self.install, f"campaign#{self.id}"


class Stage(StrEnum):
    OPEN = "open"
    HELD = "held"
    CONFIRMED = "confirmed"
    DISCARDED = "discarded"


@dataclass(kw_only=True)
class Load(Item):
    """The opt-outs and bounces of files that were read together, until they have been passed on."""

    install: str
    id: str
    since: int = 0  # its earliest event
    until: int = 0  # and its latest
    stage: str = Stage.OPEN
    unsubscribes: int = 0
    usual: int = 0  # the most that would not have been held
    lacks: str = ""  # a file that it waits for

    @property
    def began_at(self) -> int:
        return int(self.id) // 1000

    @property
    def key(self) -> Key:
        return self.install, f"load#{self.id}"


@dataclass(kw_only=True)
class Doubt(Entry):
    """The mark of a send that the feed may settle, if it is or turns out to be unknown."""

    @property
    def key(self) -> Key:
        return self.install, f"doubt#{self.record}"


class Feeds:
    def __init__(self, table: Table, retention: int) -> None:
        self._table = table
        self._retention = retention
        self._follow = lru_cache(1024)(self._follow_now)

    def get(self, install: str) -> Feed:
        blank = Feed(install=install)
        return self._table.get(Feed, blank.key) or blank

    def update(self, feed: Feed, **changes: object) -> None:
        if not self._table.update(feed, EXISTS, **changes):
            self._table.put(Feed(install=feed.install), NEW)
            self._table.update(feed, EXISTS, **changes)

    def acquire(self, install: str, holder: str, *, until: int) -> Feed | None:
        """The feed, unless someone else is reading it."""
        feed = Feed(install=install)
        self._table.put(feed, NEW)
        is_free = Attr("until").lt(int(time.time())) | Attr("holder").eq(holder)
        has_it = self._table.update(feed, is_free, holder=holder, until=until)
        return self.get(install) if has_it else None

    def hold(self, feed: Feed, *, until: int) -> bool:
        """False means that someone else has taken it, or that the app has been uninstalled."""
        return self._table.update(feed, Attr("holder").eq(feed.holder), until=until)

    def files(self, install: str) -> dict[str, EventFile]:
        return {each.name: each for each in self._table.query(EventFile, (install, "file#"))}

    def follow(self, install: str, campaign: str, *, is_sent: bool) -> None:
        """It is written once an hour by each process, and not with every batch."""
        self._follow(install, campaign, is_sent, time.time() // HOUR)

    def followed(self, install: str) -> Iterator[Followed]:
        return self._table.query(Followed, (install, "followed#"))

    def campaign_ids(self, install: str) -> Iterator[CampaignId]:
        return self._table.query(CampaignId, (install, "campaign#"))

    def loads(self, install: str) -> list[Load]:
        found = self._table.query(Load, (install, "load#"))
        return [each for each in found if time.time() < (each.expires or 0)]

    def begin_load(self, install: str) -> Load:
        load = Load(install=install, id=str(int(time.time() * 1000)))
        load.expires = load.began_at + self._retention
        self._table.put(load)
        return load

    def advance(self, load: Load, stage: Stage, **changes: object) -> bool:
        """False means that someone else has decided about it first."""
        return self._table.update(load, Attr("stage").eq(load.stage), stage=stage, **changes)

    def doubts(self, install: str) -> Iterator[Doubt]:
        return self._table.query(Doubt, (install, "doubt#"), at_once=200)

    def save(self, items: Iterable[EventFile | CampaignId | Doubt]) -> None:
        self._table.put_all(items)

    def remove(self, items: Iterable[EventFile | Load | Doubt]) -> None:
        self._table.delete_all(each.key for each in items)

    def _follow_now(self, install: str, campaign: str, is_sent: bool, hour: float) -> None:
        followed, now = Followed(install=install, name=campaign[:200], is_sent=is_sent), time.time()
        if is_sent:
            self._table.put(replace(followed, since=int(now)), NEW)
        else:  # so that a misspelt name is forgotten in time
            self._table.put(replace(followed, expires=int(now) + self._retention + HOUR))
