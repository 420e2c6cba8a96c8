"""What a decision waits to learn from Responsys's event files."""

from dataclasses import dataclass
from typing import Literal

from elqrelay.sdk.consent import ADDRESS

Event = Literal["sent", "opened", "clicked", "bounced", "opted-out"]

ELOQUAS_LIMIT = 90  # days that a record may stay on a decision
LONGEST_ON_A_STEP = (ELOQUAS_LIMIT - 1) * 24 * 3600
DAYS_TO_REPORT = 2  # left after the longest wait, for the feed to catch up and Eloqua to be told
PATIENCE = 7 * 24  # hours, for a feed that is behind when the wait is over


@dataclass(frozen=True)
class Engagement:
    """`address` is the markup of a field that the step reads."""

    campaign: str
    event: Event
    wait_hours: float
    address: str = ADDRESS

    @property
    def max_age(self) -> float:
        """In seconds."""
        return min((self.wait_hours + PATIENCE) * 3600, LONGEST_ON_A_STEP)
