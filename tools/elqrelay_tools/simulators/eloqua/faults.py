"""Faults to inject. Each matches some requests or syncs, for a count or at a seeded rate."""

import random
import re
import threading
from dataclasses import dataclass, field
from typing import Literal, TypedDict, Unpack

SyncOutcome = Literal["success", "warning", "rejects", "error"]


class When(TypedDict, total=False):
    """`times` is 1 unless a probability is given; None means until cancelled."""

    times: int | None
    probability: float
    seed: int
    site: str


@dataclass(eq=False)
class Fault:
    method: str
    pattern: str
    effect: str
    when: When
    status: int = 0
    retry_after: float | None = None
    body: object = None
    active_for: float = 0
    hold: bool = False
    hits: int = 0
    over: threading.Event = field(default_factory=threading.Event)

    def __post_init__(self) -> None:
        self._random = random.Random(self.when.get("seed", 0))

    def release(self) -> None:
        """End the fault: it matches nothing more, and the syncs that it holds finish."""
        self.over.set()

    def strikes(self, method: str, subject: str, site: str | None) -> bool:
        times = self.when.get("times", None if "probability" in self.when else 1)
        return (
            not self.over.is_set()
            and (times is None or self.hits < times)
            and (self.method == method or (self.method == "*" and method != "SYNC"))
            and self.when.get("site", site) == site
            and re.search(self.pattern, subject, re.IGNORECASE) is not None
            and self._random.random() < self.when.get("probability", 1)
        )


class Faults:
    """`method` may be "*". `path` is a regular expression, searched for whatever the case."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._faults: list[Fault] = []

    def respond(
        self,
        method: str,
        path: str,
        status: int,
        *,
        retry_after: float | None = None,
        body: object = None,
        **when: Unpack[When],
    ) -> Fault:
        """Answer with this status, and do nothing."""
        return self._add(Fault(method, path, "respond", when, status, retry_after, body))

    def hang_up(self, method: str, path: str, **when: Unpack[When]) -> Fault:
        """Close the connection, and do nothing."""
        return self._add(Fault(method, path, "hang up", when))

    def lose_answer(self, method: str, path: str, **when: Unpack[When]) -> Fault:
        """Carry out the request, then close the connection."""
        return self._add(Fault(method, path, "lose answer", when))

    def syncs(
        self,
        outcome: SyncOutcome = "success",
        *,
        uri: str = "",
        active_for: float = 0,
        hold: bool = False,
        **when: Unpack[When],
    ) -> Fault:
        """Decide how the syncs of definitions that match `uri` end, and when.

        "error" does nothing; "warning" does everything; "rejects" refuses the first row.
        A sync stays active for `active_for` scaled seconds, or with `hold` until released.
        """
        return self._add(Fault("SYNC", uri, outcome, when, active_for=active_for, hold=hold))

    def clear(self) -> None:
        with self._lock:
            for fault in self._faults:
                fault.release()
            self._faults.clear()

    def draw(self, method: str, subject: str, site: str | None) -> Fault | None:
        with self._lock:
            for fault in self._faults:
                if fault.strikes(method, subject, site):
                    fault.hits += 1
                    return fault
        return None

    def _add(self, fault: Fault) -> Fault:
        with self._lock:
            self._faults.append(fault)
        return fault
