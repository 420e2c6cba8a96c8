"""Rate allowances that all workers share, counted in fixed windows of the clock."""

import time

from elqrelay.store.table import Table


class Allowances:
    def __init__(self, table: Table, time_scale: float) -> None:
        self._table = table
        self._scale = time_scale

    def take(self, owner: str, function: str, *, limit: int, window: float) -> bool:
        """Count one call, unless `limit` have been made in this window."""
        now = time.time()
        key = (owner, f"allowance#{function}#{int(now // (window * self._scale))}")
        return self._table.increment(key, below=limit, expires=int(now + window) + 3600)

    def until_next(self, window: float) -> float:
        """The seconds left in this window, before scaling."""
        return window - (time.time() / self._scale) % window
