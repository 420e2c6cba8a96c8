"""How long work waits after a setback, in seconds before any time scale."""

import random
from datetime import UTC, datetime

LONGEST = 300


def backoff(setbacks: int, *, first: float = 10, longest: float = LONGEST) -> float:
    """Doubles with each setback. The jitter keeps what failed together from returning together."""
    return min(longest, first * 2.0 ** min(setbacks - 1, 12)) * random.uniform(0.75, 1)


def between_polls(waited: float) -> float:
    """Polling then adds at most a quarter to any wait, and a long one takes few polls."""
    return min(LONGEST, max(5, waited / 4))


def when(moment: float) -> str:
    """A time as people are shown it."""
    at = datetime.fromtimestamp(min(moment, 10**11), UTC)
    return f"{at:%H:%M} UTC on {at.day} {at:%b}"
