"""Who paused, cancelled, retried, erased or changed what, and when."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from elqrelay.store.table import Item, Key, Table


@dataclass(kw_only=True)
class Action(Item):
    install: str
    instance: str  # empty for the whole install
    at: float
    by: str
    what: str  # in our own words, with no setting's value and nobody's address

    @property
    def key(self) -> Key:
        return self.install, f"action#{self.instance}#{self.at:017.6f}"


class Audit:
    def __init__(self, table: Table, retention: int) -> None:
        self._table = table
        self._retention = retention

    def add(self, install: str, what: str, *, by: str, instance: str = "") -> None:
        now = time.time()
        action = Action(install=install, instance=instance, at=now, by=by, what=what)
        action.expires = int(now) + self._retention
        self._table.put(action)

    @contextmanager
    def if_cut_short(
        self, install: str, what: str, *, by: str, instance: str = ""
    ) -> Iterator[None]:
        """Work that a signal or an error ends midway has still changed something."""
        try:
            yield
        except BaseException:
            self.add(install, f"{what}, but was stopped before the end", by=by, instance=instance)
            raise

    def latest(self, install: str, instance: str, limit: int) -> Iterator[Action]:
        start = install, f"action#{instance}#"
        return self._table.query(Action, start, limit=limit, backwards=True)

    def of(self, install: str) -> list[Action]:
        """Its own and its steps', the latest first."""
        return sorted(self._table.query(Action, (install, "action#")), key=lambda each: -each.at)
