"""Lanes: the lines in which a step's pages wait for a worker, with one worker to a lane."""

import time
from collections.abc import Iterator
from dataclasses import asdict, dataclass, replace
from typing import Self
from zlib import crc32

from boto3.dynamodb.conditions import Attr

from elqrelay.store.lines import LANES, Ticket
from elqrelay.store.messaging import Queue
from elqrelay.store.pages import Page
from elqrelay.store.table import NEW, Item, Key, Table

SMALL_LANE = 0
SMALL_PAGE = 200  # records: less than a batch
BULK_LANES = 8
REREADING = 10  # added to a lane's number, it gives the one for its pages that must be read again


@dataclass(frozen=True)
class Lane:
    install: str
    instance: str
    number: int

    @classmethod
    def for_page(cls, page: Page) -> Self:
        """Small pages share a lane, and so share calls. Large ones go side by side."""
        bulk = 1 + crc32(page.page.encode()) % BULK_LANES
        number = SMALL_LANE if page.size < SMALL_PAGE else bulk
        return cls(page.install, page.instance, number + (REREADING if page.rereading else 0))

    @classmethod
    def of(cls, ticket: Ticket) -> Self:
        return cls(ticket.install, ticket.instance, int(ticket.line.rpartition("#")[2]))

    @property
    def is_small(self) -> bool:
        return self.number % REREADING == SMALL_LANE

    @property
    def line(self) -> str:
        return f"{LANES}{self.instance}#{self.number}"

    @property
    def key(self) -> Key:
        return self.install, self.line


@dataclass(kw_only=True)
class Lease(Item):
    """Who has a lane, and what each worker leaves for the next."""

    install: str
    instance: str
    lane: int
    holder: str = ""  # the id of the message that woke the lane
    until: int = 0
    working: bool = False
    idle: bool = False  # it waits only because no page is due, so a new page may wake it
    follows_crash: bool = False
    hurried: bool = False
    batch_size: int = SMALL_PAGE  # fewer, if a batch function could not get through that many
    setbacks: int = 0
    problem: str = ""

    @property
    def key(self) -> Key:
        return Lane(self.install, self.instance, self.lane).key


class Lanes:
    def __init__(self, table: Table, retention: int, responsys: Queue, service: Queue) -> None:
        self._table = table
        self._retention = retention
        self._queues = {True: responsys, False: service}

    def lease(self, lane: Lane) -> Lease | None:
        return self._table.get(Lease, lane.key)

    def leases(self, install: str) -> Iterator[Lease]:
        return self._table.query(Lease, (install, LANES))

    def reword(self, lease: Lease, problem: str) -> None:
        self._table.update(lease, problem=problem)

    def wake(self, lane: Lane, *, sends: bool) -> bool:
        """Call this after a page has joined. Whoever has the lane will find the page unasked."""
        lease = self.lease(lane)
        if is_free := not lease or lease.idle or lease.until < time.time():
            self._queues[sends].send({"lane": asdict(lane)})
        return is_free

    def acquire(self, lane: Lane, holder: str, *, until: int, heir_of: str) -> Lease | None:
        """Take a lane that is free, or that this message or its sender `heir_of` had."""
        now = int(time.time())
        old = self.lease(lane)
        is_others = old and old.until >= now and old.holder not in (holder, heir_of)
        # A new page may wake an idle lane. An earlier worker's heir may not: one timer is enough.
        if old and is_others and (heir_of or not old.idle):
            return None
        lease = replace(
            old or Lease(install=lane.install, instance=lane.instance, lane=lane.number),
            holder=holder,
            until=until,
            working=True,
            idle=False,
            follows_crash=bool(old and old.working),
            expires=now + self._retention,
        )
        unchanged = NEW | Attr("holder").is_in([holder, old.holder if old else holder])
        return lease if self._table.put(lease, unchanged) else None

    def park(self, lease: Lease, *, until: int, idle: bool = False) -> None:
        parked = replace(lease, until=until, working=False, idle=idle)
        self._table.put(parked, Attr("holder").eq(lease.holder))

    def release(self, lease: Lease) -> None:
        self._table.delete(lease.key, Attr("holder").eq(lease.holder))
