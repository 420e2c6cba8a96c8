"""Rate allowances that all workers share.

Calls are counted in short slots, and a window is the slots that reach back over its length. What
stays within a limit in every such window does so whether the vendor's own window slides or not.
"""

import time
from dataclasses import dataclass

from elqrelay.store.table import Key, Table

SLOTS = 120  # to a window; one more is counted, for a call's time on its way to the vendor
STILL_OPEN = 4  # slots, in which another worker may yet count a call


@dataclass(frozen=True)
class Room:
    """`left` calls may be made now. If none, the next may after `wait` seconds, before scaling."""

    left: int
    wait: float
    slot: int
    used_in_slot: int


class Allowance:
    def __init__(self, table: Table, owner: str, name: str, window: float, scale: float) -> None:
        self._table = table
        self._start: Key = owner, f"allowance#{name}@"
        self._window = window
        self._scale = scale
        self._last_read: tuple[int, dict[int, int]] = 0, {}

    def room(self, limit: int) -> Room:
        length = self._window / SLOTS
        now = time.time() / self._scale / length
        slot = int(now)
        used = self._read(slot)
        left = freed = limit - sum(used.values())
        wait = 0.0
        for old, calls in used.items():
            if freed <= 0:
                freed, wait = freed + calls, (old + SLOTS + 2 - now) * length
        return Room(max(0, left), wait, slot, used.get(slot, 0))

    def take(self, limit: int) -> float:
        """Count one call. If there is no room for it, returns the seconds until there may be."""
        room = self.room(limit)
        if room.left and self._add(room.slot, 1, below=room.used_in_slot + room.left):
            return 0
        return room.wait or 1

    def spend(self, room: Room, calls: int) -> None:
        """Count calls that were made out of `room`, which a lone caller can do afterwards."""
        self._add(room.slot, calls)

    def _read(self, slot: int) -> dict[int, int]:
        """The window's calls, by slot. Those that were over at the last read are not read again."""
        expired, (read_at, known) = slot - SLOTS - 2, self._last_read
        found = self._table.counts(self._start, after=_padded(max(expired, read_at - STILL_OPEN)))
        used = {old: calls for old, calls in known.items() if old > expired}
        used |= {int(key.rpartition("@")[2]): calls for key, calls in found.items()}
        self._last_read = slot, dict(sorted(used.items()))
        return self._last_read[1]

    def _add(self, slot: int, calls: int, below: int | None = None) -> bool:
        key = self._start[0], self._start[1] + _padded(slot)
        expires = int(time.time() + self._window) + 3600
        return self._table.add(key, calls, below=below, expires=expires)


class Allowances:
    def __init__(self, table: Table, time_scale: float) -> None:
        self._table = table
        self._scale = time_scale

    def of(self, owner: str, name: str, *, window: float) -> Allowance:
        return Allowance(self._table, owner, name, window, self._scale)


def _padded(slot: int) -> str:
    return f"{slot:015}"
