"""The ledger: where each person's messages are, under a keyed hash of their address or number.

It holds no outcome or reason. It points into the journals, so the two cannot disagree.
"""

import hmac
import time
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

from elqrelay.store.aws import client
from elqrelay.store.pages import PageId
from elqrelay.store.table import Item, Key, Table


@dataclass(kw_only=True)
class Entry(Item):
    """One record for one person. An entry is written when it arrives, and a mark before each send.

    Marks enforce repeats and caps, and so outlast an erasure.
    """

    install: str
    person: str  # from `Ledger.digest`
    instance: str
    execution: str
    page: str
    position: int = 0
    dial: str = ""  # a number's country code, which its digest leaves out
    campaign: str = ""
    is_event: bool = False  # `campaign` names a custom event
    at: int = 0
    is_mark: bool = False
    is_alias: bool = False  # its person is a match key, and their address has a mark too
    promotional: bool = False
    until: int = 0  # a mark's send is claimed by then, or never
    outcome: str = ""  # only for a test, which has no journal

    @property
    def page_id(self) -> PageId:
        return PageId(self.install, self.instance, self.execution, self.page)

    @property
    def record(self) -> str:
        return f"{self.instance}#{self.execution}#{self.page}#{self.position}"

    @property
    def key(self) -> Key:
        partition, prefix = _start(self.install, self.person, marks=self.is_mark)
        return partition, prefix + self.record


@dataclass(kw_only=True)
class Erasure(Item):
    """Whom to drop from work that was still in a queue, or in an export, when they were erased."""

    install: str
    at: float
    digests: list[str]

    @property
    def key(self) -> Key:
        return self.install, f"erasure#{self.at:017.6f}"


class Ledger:
    def __init__(self, table: Table, secret: str, retention: int) -> None:
        self._table = table
        self._secret = secret
        self._retention = retention

    def digest(self, install: str, text: str) -> str:
        message = f"{install} {text}".encode(errors="replace")
        return hmac.digest(self._key, message, "sha256")[:16].hex()

    def add(self, entries: Iterable[Entry]) -> None:
        self._table.put_all(entries)

    def remove(self, entries: Iterable[Entry]) -> None:
        self._table.delete_all(each.key for each in entries)

    def of(self, install: str, person: str, *, marks: bool = False) -> list[Entry]:
        found = self._table.query(Entry, _start(install, person, marks=marks))
        return [each for each in found if time.time() < (each.expires or 0)]

    def note_erasure(self, install: str, texts: Iterable[str]) -> None:
        now, digests = time.time(), sorted(self.digest(install, each) for each in texts)
        expires = int(now) + self._retention
        self._table.put(Erasure(install=install, at=now, digests=digests, expires=expires))

    def erased_since(self, install: str, moment: float) -> set[str]:
        found = self._table.query(Erasure, (install, "erasure#"), after=f"{moment:017.6f}")
        return {digest for each in found for digest in each.digests}

    @cached_property
    def _key(self) -> bytes:
        found = client("secretsmanager").get_secret_value(SecretId=self._secret)
        return str(found["SecretString"]).encode()


def _start(install: str, person: str, *, marks: bool) -> Key:
    return f"{install}#{person}", "mark#" if marks else "entry#"
