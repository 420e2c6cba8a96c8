"""The way of every call, whichever API it came by: journal, allowance, faults, then the work."""

import math
import random
import threading
import time
from collections import defaultdict, deque
from collections.abc import Callable, Mapping
from typing import Any, get_args

from .behaviour import Behaviour
from .faults import Injection, Kind, names_of, throttled
from .journal import Api, Call

Work = Callable[[Call], Any]

_DEFAULT_LIMITS = {"login": 10, "report": 5, "send": 200, "*": 1000}


class Traffic:
    def __init__(self, time_scale: float, limits: Mapping[str, int]) -> None:
        self.time_scale = time_scale
        self.limits = dict(limits)
        self.behaviour = Behaviour()
        self.calls: list[Call] = []
        self.lock = threading.RLock()
        self._injections: list[Injection] = []
        self._admitted: defaultdict[str, deque[float]] = defaultdict(deque)

    def inject(
        self,
        kind: Kind,
        function: str = "send",
        *,
        times: int | None = None,
        probability: float | None = None,
        seed: int = 0,
        seconds: float | None = None,
        skip: int = 0,
        api: Api | None = None,
        row: int = 0,
    ) -> Injection:
        """Strike calls to `function` after letting `skip` pass. The oldest injection goes first."""
        if kind not in get_args(Kind):
            raise ValueError(f"No fault is called {kind!r}; choose from {get_args(Kind)}")
        lasting = probability is not None or seconds is not None
        injection = Injection(
            kind,
            function,
            api,
            times=(math.inf if lasting else 1) if times is None else times,
            probability=1 if probability is None else probability,
            dice=random.Random(f"{kind} {seed}"),
            until=math.inf if seconds is None else time.time() + seconds * self.time_scale,
            skip=skip,
            row=row,
        )
        with self.lock:
            self._injections.append(injection)
        return injection

    def maintenance(self, seconds: float = math.inf) -> Injection:
        return self.inject("maintenance", "*", seconds=seconds)

    def hold(self, function: str = "send") -> Injection:
        return self.inject("hold", function)

    def clear_faults(self) -> None:
        with self.lock:
            for injection in self._injections:
                injection.release()
            self._injections.clear()

    def limit(self, function: str) -> int:
        return next(
            limits[name]
            for limits in (self.limits, _DEFAULT_LIMITS)
            for name in names_of(function)
            if name in limits
        )

    def record(self, function: str, api: Api) -> Call:
        with self.lock:
            call = Call(len(self.calls), function, api, time.time())
            self.calls.append(call)
        return call

    def serve(self, call: Call, work: Work, defer: Callable[[Work], Any] | None = None) -> Any:
        """Do the work, or hand it to `defer`, unless a limit or a fault gets in the way."""
        with self.lock:
            self._admit(call.function)
            fault = next((each for each in self._injections if each.claims(call)), None)
        if fault:
            fault.before(call, self.behaviour)
            work = fault.around(work)
        with self.lock:
            result = defer(work) if defer else work(call)
            call.accepted = True
        if fault:
            fault.after()
        return result

    def _admit(self, function: str) -> None:
        now, window = time.time(), 60 * self.time_scale
        start = now - window if self.behaviour.sliding_window else now // window * window
        admitted = self._admitted[function]
        while admitted and admitted[0] < start:
            admitted.popleft()
        if len(admitted) >= self.limit(function):
            raise throttled(function, self.behaviour)
        admitted.append(now)
