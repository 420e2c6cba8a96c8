"""Eloqua's formats for moments and durations. Moments are stored as text that sorts."""

import re
from datetime import UTC, datetime, timedelta, timezone

EASTERN = timezone(timedelta(hours=-5))
HOUR = 3600
DAY = 24 * HOUR

_DURATION = re.compile(r"P(?:(\d+)W)?(?:(\d+)D)?(?:T(?:(\d+)H)?(?:(\d+)M)?(?:(\d+)S)?)?")
_OTHER_FORMATS = ("%Y-%m-%d %H:%M", "%m/%d/%Y", "%m/%d/%Y %H:%M:%S", "%m/%d/%Y %I:%M:%S %p")


def stamp(seconds: float) -> str:
    """The timestamp of the Bulk and Cloud APIs, with its seven fractional digits."""
    return datetime.fromtimestamp(seconds, UTC).strftime("%Y-%m-%dT%H:%M:%S.%f0Z")


def stored(moment: datetime, zone: timezone = UTC) -> str:
    if moment.tzinfo:
        moment = moment.astimezone(zone).replace(tzinfo=None)
    return moment.isoformat(" ", "milliseconds")


def now() -> str:
    return stored(datetime.now(UTC))


def parse(text: str, zone: timezone = UTC) -> str:
    """The stored form of a date that a caller wrote. Raises ValueError if it is not one."""
    try:
        return stored(datetime.fromisoformat(text), zone)
    except (ValueError, OverflowError):
        pass
    for pattern in _OTHER_FORMATS:
        try:
            return stored(datetime.strptime(text, pattern))
        except ValueError:
            continue
    raise ValueError(f"{text!r} is not a date")


def shifted(value: str, hours: int) -> str:
    return value and stored(datetime.fromisoformat(value) + timedelta(hours=hours))


def unix(value: str) -> str:
    return value and str(int(datetime.fromisoformat(value).replace(tzinfo=UTC).timestamp()))


def duration(text: object) -> int | None:
    """The seconds in an ISO 8601 duration, or None if it is not one."""
    match = _DURATION.fullmatch(str(text))
    if not match:
        return None
    units = (7 * DAY, DAY, HOUR, 60, 1)
    return sum(int(count or 0) * unit for count, unit in zip(match.groups(), units, strict=True))
