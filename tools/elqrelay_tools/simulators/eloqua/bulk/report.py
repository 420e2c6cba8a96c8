"""What a sync has to say for itself: log lines and rejected rows."""

import time
from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any

from elqrelay_tools.simulators.eloqua import times

BAD_ADDRESS = (2, "Invalid email address.")
DUPLICATE = (26, "Duplicate identifier.")
MULTIPLE_MATCHES = (26, "Multiple matches.")
UNMATCHED = (34, "Unmatched record.")
BAD_DATA = (40, "Invalid data.")
NO_CAMPAIGN = (55, "Campaign not found.")
MISSING_FIELDS = (61, "Rejected records (missing fields).")
NO_OPPORTUNITY = (84, "Opportunity does not exist.")
NO_CONTACT = (85, "Contact does not exist.")


class Rejected(Exception):
    """Raised to refuse the row being imported."""

    def __init__(self, reason: tuple[int, str], *fields: str) -> None:
        self.reason = reason
        self.fields = fields


class Report:
    def __init__(self, sync_uri: str) -> None:
        self.logs: list[dict[str, Any]] = []
        self.rejects: list[dict[str, Any]] = []
        self.has_failed = False
        self._sync_uri = sync_uri
        self._reasons: Counter[tuple[int, str]] = Counter()

    @property
    def status(self) -> str:
        if self.has_failed:
            return "error"
        severities = {line["severity"] for line in self.logs}
        return next((worst for worst in ("error", "warning") if worst in severities), "success")

    def log(
        self, code: int, message: str | None, count: int = 0, level: str = "information"
    ) -> None:
        self.logs.append(
            {
                "syncUri": self._sync_uri,
                "count": count,
                "severity": level,
                "statusCode": f"ELQ-{code:05}",
                **({"message": message} if message else {}),
                "createdAt": times.stamp(time.time()),
            }
        )

    def reject(
        self, index: int, row: Mapping[str, str], reason: tuple[int, str], fields: Iterable[str]
    ) -> None:
        self._reasons[reason] += 1
        self.rejects.append(
            {
                "fieldValues": row,
                "message": reason[1],
                "statusCode": f"ELQ-{reason[0]:05}",
                "recordIndex": index,
                "invalidFields": list(fields),
            }
        )

    def log_rejects(self) -> None:
        for reason, count in self._reasons.items():
            message = "Invalid email addresses." if reason == BAD_ADDRESS else reason[1]
            self.log(reason[0], message, count, "warning")
