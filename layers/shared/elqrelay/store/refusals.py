"""Logins that a vendor has refused, so that nobody with the same credentials tries again."""

import time
from dataclasses import dataclass

from elqrelay.store.environment import DAY
from elqrelay.store.table import Item, Key, Table

REMEMBERED_FOR = 90 * DAY


@dataclass(kw_only=True)
class Refusal(Item):
    owner: str
    api: str
    summary: str = ""
    code: str = ""
    until: float = 0  # for one that passes; any other lasts until a person connects again

    @property
    def key(self) -> Key:
        return self.owner, f"refusal#{self.api}"


class Refusals:
    def __init__(self, table: Table) -> None:
        self._table = table

    def get(self, owner: str, api: str) -> Refusal | None:
        found = self._table.get(Refusal, Refusal(owner=owner, api=api).key)
        return None if found and 0 < found.until <= time.time() else found

    def save(self, refusal: Refusal) -> None:
        refusal.expires = int(time.time()) + (DAY if refusal.until else REMEMBERED_FOR)
        self._table.put(refusal)

    def delete(self, owner: str, api: str) -> None:
        self._table.delete(Refusal(owner=owner, api=api).key)
