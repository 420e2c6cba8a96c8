"""How a script waits. A Lambda function leaves its waits to a queue, and uses none of this."""

import threading
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

from elqrelay.errors import AnswerLost, Unavailable, VendorError
from elqrelay.responsys.faults import RequestExpired

T = TypeVar("T")


@dataclass(frozen=True)
class Patience:
    """Pauses, in seconds, double from `first` to `longest`, until they add up to `total`.

    The default outlasts the hour for which Responsys may keep a request queued. `minute`
    is the window of its rate limits, which only a simulator shortens. A run that is stopped
    waits `grace` for the answers to its calls.
    """

    first: float = 1.0
    longest: float = 20.0
    total: float = 4000.0
    minute: float = 60.0
    grace: float = 8.0  # Docker kills a script ten seconds after asking it to stop.

    def __post_init__(self) -> None:
        if not 0 < self.first <= self.longest:
            raise ValueError("The first pause must be above zero, and no longer than the longest")

    def until(
        self,
        attempt: Callable[[], T | None],
        *,
        repeatable: bool = False,
        stop: threading.Event | None = None,
    ) -> T:
        """Repeat `attempt` while it returns None or is `Unavailable`.

        A lost answer is repeated only if `repeatable`, and then three times at most.
        """
        stop = stop or threading.Event()
        pause, waited, losses = self.first, 0.0, 0
        while True:
            failure: VendorError = Unavailable("Responsys has not finished the request")
            try:
                if (answer := attempt()) is not None:
                    return answer
            except RequestExpired:
                raise
            except Unavailable as error:
                failure = error
            except AnswerLost as error:
                losses += 1
                if not repeatable or losses > 3:
                    raise
                failure = error
            wait = getattr(failure, "retry_after", None) or pause
            waited += wait
            if waited > self.total or stop.wait(wait):
                raise failure
            pause = min(2 * pause, self.longest)
