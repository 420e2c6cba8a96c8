"""How many messages an install has sent in a day, while it has a daily limit."""

import time

from elqrelay.store.environment import DAY
from elqrelay.store.table import Key, Table


class DailyCounts:
    """A day starts at midnight UTC, and is known by its number."""

    def __init__(self, table: Table, time_scale: float) -> None:
        self._table = table
        self._length = DAY * time_scale

    def today(self) -> int:
        return int(time.time() // self._length)

    def end_of(self, day: int) -> float:
        return (day + 1) * self._length

    def used(self, install: str, day: int) -> int:
        return sum(self._table.counts(_key(install, day), after="").values())

    def take(self, install: str, day: int, wanted: int, limit: int) -> int:
        """Count as many of these as there is room for, and return how many that is."""
        while (taken := min(wanted, limit - self.used(install, day))) > 0:
            if self._add(install, day, taken, below=limit - taken + 1):
                return taken
        return 0

    def give_back(self, install: str, day: int, unsent: int) -> None:
        self._add(install, day, -unsent)

    def _add(self, install: str, day: int, amount: int, below: int | None = None) -> bool:
        expires = int(self.end_of(day)) + DAY
        return self._table.add(_key(install, day), amount, below=below, expires=expires)


def _key(install: str, day: int) -> Key:
    return install, f"allowance#day@{day:015}"
