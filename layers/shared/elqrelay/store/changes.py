"""Assets' changes, and which deliveries of each change have been made."""

import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from boto3.dynamodb.conditions import Attr

from elqrelay.store.table import NEW, Item, Key, Table


class Busy(Exception):
    """Another worker is making this delivery."""


class AlreadyTried(Exception):
    """The delivery was begun before, and is not safe to repeat."""


@dataclass(kw_only=True)
class Change(Item):
    install: str
    asset_type: str
    asset: str
    digest: str
    received: int
    event: str  # the firehose's body, as JSON
    name: str = ""  # the asset's name when the change arrived

    @property
    def key(self) -> Key:
        return self.install, f"change#{self.asset_type.lower()}#{self.asset}#{self.digest}"


@dataclass(kw_only=True)
class Delivery(Item):
    install: str
    name: str
    until: int
    made: bool = False

    @property
    def key(self) -> Key:
        return self.install, f"delivery#{self.name}"


class Changes:
    def __init__(self, table: Table, retention: int) -> None:
        self._table = table
        self._retention = retention

    def add(self, change: Change) -> None:
        change.expires = int(time.time()) + self._retention
        self._table.put(change, NEW)

    def get(self, change: Change) -> Change | None:
        return self._table.get(Change, change.key)

    def of(self, install: str, asset_type: str, asset: str) -> Iterator[Change]:
        return self._table.query(Change, (install, f"change#{asset_type.lower()}#{asset}#"))

    def once(
        self, install: str, name: str, deliver: Callable[[], None], *, until: int, repeatable: bool
    ) -> None:
        """Call `deliver` unless it has already succeeded under this name."""
        now = int(time.time())
        delivery = Delivery(install=install, name=name, until=until, expires=now + self._retention)
        lapsed = Attr("made").eq(False) & Attr("until").lt(now)
        if not self._table.put(delivery, NEW | lapsed if repeatable else NEW):
            earlier = self._table.get(Delivery, delivery.key)
            if earlier and earlier.made:
                return
            raise AlreadyTried if earlier and earlier.until < now else Busy
        try:
            deliver()
        except Exception:
            self._table.update(delivery, until=0)
            raise
        self._table.update(delivery, made=True)
