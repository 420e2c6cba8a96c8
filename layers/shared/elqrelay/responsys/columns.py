"""Responsys's rules for the names and values of columns."""

import re
from collections.abc import Iterable
from datetime import UTC, datetime

__all__ = ["KEY_COLUMNS", "PERMISSION_COLUMNS", "SYSTEM_COLUMNS", "check", "timestamp"]

# The columns that can identify a member.
KEY_COLUMNS = ("EMAIL_ADDRESS_", "CUSTOMER_ID_", "MOBILE_NUMBER_", "RIID_")
PERMISSION_COLUMNS = ("EMAIL_PERMISSION_STATUS_", "MOBILE_PERMISSION_STATUS_")
SYSTEM_COLUMNS = frozenset(
    {
        *KEY_COLUMNS,
        *PERMISSION_COLUMNS,
        "CITY_",
        "COUNTRY_",
        "CREATED_DATE_",
        "CREATED_SOURCE_IP_",
        "EMAIL_DELIVERABILITY_STATUS_",
        "EMAIL_DOMAIN_",
        "EMAIL_FORMAT_",
        "EMAIL_ISP_",
        "EMAIL_MD5_HASH_",
        "EMAIL_PERMISSION_REASON_",
        "EMAIL_SHA256_HASH_",
        "MOBILE_COUNTRY_",
        "MOBILE_DELIVERABILITY_STATUS_",
        "MOBILE_PERMISSION_REASON_",
        "MODIFIED_DATE_",
        "POSTAL_CODE_",
        "POSTAL_DELIVERABILITY_STATUS_",
        "POSTAL_PERMISSION_REASON_",
        "POSTAL_PERMISSION_STATUS_",
        "POSTAL_STREET_1_",
        "POSTAL_STREET_2_",
        "STATE_",
    }
)
MAX_NAME_LENGTH = 30


def check(names: Iterable[str]) -> None:
    """Raise `ValueError` for the first column name that Responsys would refuse."""
    seen = set()
    for name in names:
        if name.upper() in seen:
            raise ValueError(f"The column {name!r} is named twice (letter case does not count)")
        seen.add(name.upper())
        if len(name) > MAX_NAME_LENGTH:
            raise ValueError(f"The column {name!r} is longer than {MAX_NAME_LENGTH} characters")
        if not re.match("[A-Za-z]", name):
            raise ValueError(f"The column {name!r} must start with a letter")
        if not re.fullmatch("[A-Za-z0-9_$#]+", name):
            raise ValueError(f"The column {name!r} must be letters, digits and underscores")
        if name.endswith("_") and name.upper() not in SYSTEM_COLUMNS:
            raise ValueError(f"The column {name!r} ends in '_', which only a system column may")


def timestamp(moment: datetime | float) -> str:
    """The value for a TIMESTAMP column, from Unix seconds or a `datetime` with a time zone."""
    if isinstance(moment, datetime) and moment.tzinfo is None:
        raise ValueError("A timestamp needs a time zone")
    try:
        if not isinstance(moment, datetime):
            moment = datetime.fromtimestamp(moment, UTC)
        return moment.astimezone(UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")
    except (OverflowError, OSError, ValueError):
        raise ValueError("A timestamp must lie between the years 1 and 9999") from None


def key_column(name: str) -> str:
    if name.upper() not in KEY_COLUMNS:
        raise ValueError(f"Members are matched on one of {', '.join(KEY_COLUMNS)}, not {name!r}")
    return name.upper()


def fold(column: str, value: str | None) -> str:
    """Equal for any two values that Responsys might take for the same key."""
    text = (value or "").strip().lower()
    if column == "MOBILE_NUMBER_":
        return re.sub(r"\D", "", text)
    return text.lstrip("0") if column == "RIID_" else text
