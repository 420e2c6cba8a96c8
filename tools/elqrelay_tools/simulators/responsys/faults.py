"""Faults that a test injects. They strike below the APIs, so they are the same on all three."""

import random
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Literal, Self

from .behaviour import Behaviour
from .errors import GatewayError, Hangup, Refusal, invalid, row_error
from .journal import Api, Call

Kind = Literal[
    "throttle",
    "capacity",
    "maintenance",
    "error_before",
    "gateway_error",
    "bad_row",
    "lost_answer",
    "error_after",
    "gateway_timeout",
    "short_results",
    "long_results",
    "hold",
    "hold_answer",
]
SENDING = (
    "mergeTriggerEmail",
    "triggerCampaignMessage",
    "mergeTriggerSMS",
    "triggerSMS",
    "triggerCustomEvent",
)


def names_of(function: str) -> tuple[str, ...]:
    """The names that select a function, narrowest first."""
    return (function, "send", "*") if function in SENDING else (function, "*")


def throttled(function: str, behaviour: Behaviour) -> Refusal:
    detail = (
        f"You exceeded your allowable limit to call the {function} API function. "
        "Please try again in a minute."
    )
    return Refusal("API_LIMIT_EXCEEDED", detail, behaviour.throttle_status)


@dataclass(eq=False)
class Injection:
    kind: Kind
    function: str
    api: Api | None
    times: float
    probability: float
    dice: random.Random
    until: float
    skip: int
    row: int
    calls: list[Call] = field(default_factory=list)
    _struck: threading.Event = field(default_factory=threading.Event)
    _released: threading.Event = field(default_factory=threading.Event)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.release()

    def wait(self, timeout: float = 30) -> Call:
        """Block until the fault has struck, and return the first call that it struck."""
        if not self._struck.wait(timeout):
            raise TimeoutError(f"No call to {self.function} arrived within {timeout} seconds")
        return self.calls[0]

    def release(self) -> None:
        """Strike no more, and let any held call go on."""
        self._released.set()

    def claims(self, call: Call) -> bool:
        if (
            self._released.is_set()
            or len(self.calls) >= self.times
            or time.time() >= self.until
            or self.function not in names_of(call.function)
            or self.api not in (None, call.api)
        ):
            return False
        self.skip -= 1
        if self.skip >= 0 or self.dice.random() >= self.probability:
            return False
        call.fault = self.kind
        self.calls.append(call)
        return True

    def before(self, call: Call, behaviour: Behaviour) -> None:
        if self.kind == "hold_answer":
            return
        self._struck.set()
        match self.kind:
            case "hold":
                self._released.wait()
            case "throttle":
                raise throttled(call.function, behaviour)
            case "capacity":
                detail = "The system is at capacity. Please try again later."
                raise Refusal("INTERNAL_CAPACITY_LIMIT_EXCEEDED", detail, behaviour.capacity_status)
            case "maintenance":
                raise Refusal("SERVICE_UNAVAILABLE", "The service is down for maintenance.")
            case "error_before":
                raise _unexpected()
            case "gateway_error":
                raise GatewayError(502)

    def around(self, work: Callable[[Call], Any]) -> Callable[[Call], Any]:
        """Spoil the work itself, which an asynchronous request does long after its answer."""

        def spoiled(call: Call) -> Any:
            if self.kind == "bad_row":
                position = max(0, min(self.row, call.rows - 1))
                raise invalid(row_error(position, "Bad Email Format"))
            results = work(call)
            if isinstance(results, list) and self.kind == "short_results":
                return results[1:]
            if isinstance(results, list) and self.kind == "long_results":
                return results[:1] + results
            return results

        return spoiled

    def after(self) -> None:
        self._struck.set()
        match self.kind:
            case "hold_answer":
                self._released.wait()
            case "lost_answer":
                raise Hangup
            case "error_after":
                raise _unexpected()
            case "gateway_timeout":
                raise GatewayError(504)


def _unexpected() -> Refusal:
    return Refusal("UNEXPECTED_EXCEPTION", "The system is unable to process your request.")
