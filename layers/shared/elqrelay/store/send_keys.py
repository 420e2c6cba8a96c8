"""The send queue's idempotency keys, hashed."""

import time
from dataclasses import dataclass
from hashlib import sha256

from boto3.dynamodb.conditions import Attr, ConditionBase

from elqrelay.store.seen import EXECUTION_LIFE
from elqrelay.store.table import NEW, Item, Key, Table


def execution_of(key: str) -> str:
    return sha256(key.encode(errors="replace")).hexdigest()[:32]


@dataclass(kw_only=True)
class Binding(Item):
    """Ties a key to one step and page, or a repeat with another flag would be sent again."""

    install: str
    name: str
    value: str  # the step
    page: str = ""  # the first release named it after the key

    @property
    def key(self) -> Key:
        return self.install, f"binding#{self.name}"


class SendKeys:
    def __init__(self, table: Table, retention: int) -> None:
        self._table = table
        self._retention = retention

    def bind(self, install: str, name: str, step: str) -> Binding:
        """The key's binding. One that has lapsed is replaced, and with it the page."""
        now = int(time.time())
        # Expired items linger, so a new page must not take the name of the old.
        offer = Binding(
            install=install, name=name, value=step, page=str(now), expires=now + self._retention
        )
        free: ConditionBase = NEW
        while not self._table.put(offer, free):
            held = self._table.get(Binding, offer.key)
            if held and now < self._lapses_at(held):
                return held
            free = NEW | Attr("expires").eq(held.expires) if held else NEW
        return offer

    def _lapses_at(self, binding: Binding) -> int:
        # The first release kept a binding for as long as an execution's ids.
        surplus = 0 if binding.page else max(0, EXECUTION_LIFE - self._retention)
        return (binding.expires or 0) - surplus
