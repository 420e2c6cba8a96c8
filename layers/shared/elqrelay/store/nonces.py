"""The nonces of recent signed calls."""

import time
from dataclasses import dataclass

from boto3.dynamodb.conditions import Attr

from elqrelay.store.table import NEW, Item, Key, Table


@dataclass(kw_only=True)
class Nonce(Item):
    nonce: str
    digest: str

    @property
    def key(self) -> Key:
        return f"nonce#{self.nonce}", "nonce"


class Nonces:
    def __init__(self, table: Table) -> None:
        self._table = table

    def use(self, nonce: str, digest: str, *, life: int = 900) -> bool:
        """True if the nonce is new, or was last used by the very same call."""
        item = Nonce(nonce=nonce, digest=digest, expires=int(time.time()) + life)
        return self._table.put(item, NEW | Attr("digest").eq(digest))

    def release(self, nonce: str) -> None:
        self._table.delete(Nonce(nonce=nonce, digest="").key)
