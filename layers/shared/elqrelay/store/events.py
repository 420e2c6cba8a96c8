"""The part of the ledger that holds what came back about each person, and who is waiting for it."""

import time
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from enum import StrEnum

from elqrelay.store.ledger import Entry
from elqrelay.store.table import READERS, Item, Key, Table


class Type(StrEnum):
    """Responsys's types of file, and then some of the app's own."""

    SENT = "SENT"
    SKIPPED = "SKIPPED"
    FAIL = "FAIL"
    BOUNCE = "BOUNCE"
    OPEN = "OPEN"
    CLICK = "CLICK"
    OPT_OUT = "OPT_OUT"
    OPT_IN = "OPT_IN"
    COMPLAINT = "COMPLAINT"
    LAUNCH_STATE = "LAUNCH_STATE"
    SOFT_BOUNCE = "SOFT_BOUNCE"
    TO_UNSUBSCRIBE = "TO_UNSUBSCRIBE"  # the event at this time is in a load
    TO_BOUNCE = "TO_BOUNCE"
    TELLING_ELOQUA = "TELLING_ELOQUA"  # to unsubscribe them from everything
    TOLD_ELOQUA = "TOLD_ELOQUA"
    TOLD_RESPONSYS = "TOLD_RESPONSYS"  # to opt them out


# Without these, an erased person could be unsubscribed twice, or after opting in again.
OUTLAST_ERASURE = (
    *(Type.OPT_IN, Type.TO_UNSUBSCRIBE, Type.TO_BOUNCE),
    *(Type.TELLING_ELOQUA, Type.TOLD_ELOQUA, Type.TOLD_RESPONSYS),
)


@dataclass(kw_only=True)
class Event(Item):
    """Responsys gives an event no id, so two that agree in all of the key are one."""

    install: str
    person: str
    type: str
    at: int
    campaign_id: str = ""
    profile: str = ""  # a digest of its list and RIID
    campaign: str = ""
    list: str = ""
    reason: str = ""
    is_hidden: bool = False  # its person has been erased

    @property
    def key(self) -> Key:
        own = f"event#{self.at:011}#{self.type}#{self.campaign_id}#{self.profile[:8]}"
        return f"{self.install}#{self.person}", own


@dataclass(kw_only=True)
class Watch(Entry):
    """A decision's record that waits for an event of this person's."""

    type: str = ""

    @property
    def key(self) -> Key:
        return f"{self.install}#{self.person}", f"watch#{self.record}"


@dataclass(kw_only=True)
class Profile(Item):
    """Whose a Responsys profile is, since an open or a click names no address."""

    install: str
    digest: str
    person: str = ""

    @property
    def key(self) -> Key:
        return f"{self.install}#{self.digest}", "profile"


@dataclass
class Known:
    """What the ledger has about one person. The events are in order of time."""

    events: list[Event] = field(default_factory=list)
    marks: list[Entry] = field(default_factory=list)
    watches: list[Watch] = field(default_factory=list)

    def of_type(self, *types: str) -> list[Event]:
        return [each for each in self.events if each.type in types]


class Events:
    def __init__(self, table: Table, retention: int) -> None:
        self._table = table
        self._retention = retention

    def add(self, items: Iterable[Event | Profile | Watch]) -> None:
        expires, items = int(time.time()) + self._retention, list(items)
        for each in items:
            each.expires = each.expires or expires
        self._table.put_all(items)

    def remove(self, events: Iterable[Event]) -> None:
        self._table.delete_all(each.key for each in events)

    def about(self, install: str, people: Iterable[str]) -> dict[str, Known]:
        """It takes one request for each."""
        people = list(dict.fromkeys(people))
        with ThreadPoolExecutor(READERS) as threads:
            found = threads.map(self._about, (f"{install}#{person}" for person in people))
            return dict(zip(people, found, strict=True))

    def owners(self, install: str, profiles: Iterable[str]) -> dict[str, str]:
        keys = {Profile(install=install, digest=each).key for each in profiles}
        found = self._table.get_all(Profile, keys).values()
        return {each.digest: each.person for each in found if isinstance(each, Profile)}

    def erase(self, install: str, person: str) -> int:
        """Returns how many events there were."""
        known = self._about(f"{install}#{person}")
        profiles = [Profile(install=install, digest=e.profile) for e in known.events if e.profile]
        gone = [each for each in known.events if each.type not in OUTLAST_ERASURE]
        self._table.delete_all(each.key for each in (*profiles, *known.watches, *gone))
        self.add(replace(each, is_hidden=True) for each in known.of_type(*OUTLAST_ERASURE))
        return sum(not each.is_hidden for each in known.events)

    def _about(self, partition: str) -> Known:
        known, now = Known(), time.time()
        kinds: dict[str, type[Item]] = {"event": Event, "mark": Entry, "watch": Watch}
        for each in self._table.query_kinds(partition, kinds):
            match each:
                case _ if (each.expires or 0) <= now:
                    continue
                case Event():
                    known.events.append(each)
                case Watch():
                    known.watches.append(each)
                case Entry():
                    known.marks.append(each)
        return known
