"""What Eloqua says about a sync."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

TEMPORARY_FAILURE = "ELQ-00146"  # it fails a sync, and yet its severity is "information"
INVALID_VALUE = "ELQ-00040"


@dataclass(frozen=True)
class Sync:
    uri: str
    status: str
    definition: str = ""
    seconds: float | None = field(default=None, compare=False)
    """From its creation to its end, once it has ended."""

    @property
    def failed(self) -> bool:
        # The guide says "errored", and clients that run against Eloqua see "error".
        return self.status in ("error", "errored")

    @property
    def finished(self) -> bool:
        return self.failed or self.status in ("success", "warning")

    @classmethod
    def parse(cls, body: dict[str, Any]) -> "Sync":
        try:
            began, ended = (datetime.fromisoformat(body[at]) for at in ("createdAt", "syncEndedAt"))
            seconds = (ended - began).total_seconds()
        except (KeyError, TypeError, ValueError):
            seconds = None
        return cls(body["uri"], body["status"].lower(), body.get("syncedInstanceUri", ""), seconds)


@dataclass(frozen=True)
class Reject:
    index: int
    """The row's place among those uploaded, from 1."""
    message: str
    code: str
    values: Mapping[str, str] = field(repr=False)
    invalid_fields: tuple[str, ...] = ()

    @classmethod
    def parse(cls, item: dict[str, Any]) -> "Reject":
        return cls(
            index=int(item.get("recordIndex") or 0),
            message=item.get("message") or "",
            code=item.get("statusCode") or "",
            values=item.get("fieldValues") or {},
            invalid_fields=tuple(item.get("invalidFields") or ()),
        )


@dataclass(frozen=True)
class LogLine:
    severity: str
    code: str
    message: str
    count: int

    @classmethod
    def parse(cls, item: dict[str, Any]) -> "LogLine":
        return cls(
            severity=item.get("severity") or "",
            code=item.get("statusCode") or "",
            message=item.get("message") or "",
            count=int(item.get("count") or 0),
        )


def complaints(log: Iterable[LogLine]) -> list[str]:
    return [
        f"{line.code} {line.message.strip()}".strip()
        for line in log
        if line.severity != "information" or line.code == TEMPORARY_FAILURE
    ]
