"""Reads the firehose's bodies."""

import json
import re
from contextlib import suppress
from datetime import datetime
from hashlib import sha256
from typing import TYPE_CHECKING, Any

from elqrelay.bodies import Malformed

if TYPE_CHECKING:
    from elqrelay.sdk.records import AssetEvent

MAX_BYTES = 100_000
_DATE_FORMATS = ("%m/%d/%Y %I:%M:%S %p", "%m/%d/%Y %H:%M:%S")


def check(body: dict[str, Any]) -> str:
    """Return a digest that a repeat of the event shares, however its ids are written."""
    for name in ("assetType", "assetId", "eventType"):
        value = body.get(name)
        if not isinstance(value, str | int) or not re.fullmatch(r"[\w .-]{1,64}", str(value), re.A):
            raise Malformed(f"{name} is missing, or is not a short name or number")
    uniform = {
        name: str(value) if isinstance(value, int) else value for name, value in body.items()
    }
    text = json.dumps(uniform, sort_keys=True)
    if len(text) > MAX_BYTES:
        raise Malformed(f"The event is larger than {MAX_BYTES:,} bytes")
    return sha256(text.encode()).hexdigest()[:32]


def read_event(body: dict[str, Any], name: str) -> "AssetEvent":
    from elqrelay.sdk.records import Asset, AssetEvent  # the web handler has no need of pydantic

    attributes = body.get("msgAttributes")
    return AssetEvent(
        asset=Asset(str(body["assetType"]), str(body["assetId"]), name),
        type=str(body["eventType"]),
        user=str(body.get("userName") or ""),
        date=_date(str(body.get("eventDate"))),
        attributes=attributes if isinstance(attributes, dict) else {},
    )


def _date(text: str) -> datetime | None:
    for pattern in _DATE_FORMATS:
        with suppress(ValueError):
            return datetime.strptime(text.strip(), pattern)
    return None
