"""Lanes: where pages wait for a worker, with one worker to a lane at a time."""

import time
from dataclasses import dataclass
from secrets import token_hex

from boto3.dynamodb.conditions import Attr

from elqrelay.store.pages import PageId
from elqrelay.store.table import NEW, Item, Key, Table


@dataclass(frozen=True)
class Lane:
    install: str
    instance: str
    number: int


@dataclass(kw_only=True)
class Ticket(Item):
    """A page's place in a lane. `token` lets the page's state machine run go on."""

    install: str
    instance: str
    lane: int
    execution: str
    page: str
    received: int
    token: str

    @property
    def page_id(self) -> PageId:
        return PageId(self.install, self.instance, self.execution, self.page)

    @property
    def key(self) -> Key:
        place = f"{self.received:012}#{self.execution}#{self.page}"
        return self.install, f"ticket#{self.instance}#{self.lane}#{place}"


@dataclass(kw_only=True)
class Lease(Item):
    install: str
    instance: str
    lane: int
    holder: str
    until: int

    @property
    def key(self) -> Key:
        return self.install, f"lane#{self.instance}#{self.lane}"


class Lanes:
    def __init__(self, table: Table, retention: int) -> None:
        self._table = table
        self._retention = retention

    def join(self, ticket: Ticket) -> None:
        ticket.expires = int(time.time()) + self._retention
        self._table.put(ticket)

    def leave(self, ticket: Ticket) -> None:
        self._table.delete(ticket.key, Attr("token").eq(ticket.token))

    def waiting(self, lane: Lane, limit: int) -> list[Ticket]:
        start = (lane.install, f"ticket#{lane.instance}#{lane.number}#")
        return list(self._table.query(Ticket, start, limit=limit))

    def acquire(self, lane: Lane, *, until: int, heir_of: str = "") -> Lease | None:
        """Take a lane that is free, or that the holder `heir_of` has parked."""
        now = int(time.time())
        lease = Lease(
            install=lane.install,
            instance=lane.instance,
            lane=lane.number,
            holder=token_hex(8),
            until=until,
            expires=now + self._retention,
        )
        free = NEW | Attr("until").lt(now) | Attr("holder").is_in([heir_of or "-", lease.holder])
        return lease if self._table.put(lease, free) else None

    def park(self, lease: Lease, *, until: int) -> None:
        self._table.update(lease, Attr("holder").eq(lease.holder), until=until)

    def release(self, lease: Lease) -> None:
        self._table.delete(lease.key, Attr("holder").eq(lease.holder))
