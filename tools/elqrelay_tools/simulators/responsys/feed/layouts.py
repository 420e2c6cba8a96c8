"""An event, and the columns that each type of file gives it."""

import time
import zlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import lru_cache

from ..catalog import Campaign

ACCOUNT_ID = "1234"

_FIRST = (
    "EVENT_TYPE_ID ACCOUNT_ID LIST_ID RIID CUSTOMER_ID EVENT_CAPTURED_DT EVENT_STORED_DT "
    "CAMPAIGN_ID LAUNCH_ID"
)
_SENT = (
    f"{_FIRST} EMAIL EMAIL_ISP EMAIL_FORMAT OFFER_SIGNATURE_ID DYNAMIC_CONTENT_SIGNATURE_ID "
    "MESSAGE_SIZE SEGMENT_INFO CONTACT_INFO"
)
_PERMISSION = f"{_FIRST} EMAIL_FORMAT SOURCE REASON EMAIL CONTACT_INFO"
_LAYOUTS = {
    "SENT": _SENT,
    "SKIPPED": f"{_SENT} REASON",
    "FAIL": f"{_SENT} REASON",
    "BOUNCE": f"{_FIRST} EMAIL EMAIL_FORMAT BOUNCE_TYPE REASON REASON_CODE SUBJECT CONTACT_INFO",
    "OPEN": f"{_FIRST} EMAIL_FORMAT",
    "CLICK": f"{_FIRST} EMAIL_FORMAT OFFER_NAME OFFER_NUMBER OFFER_CATEGORY OFFER_URL",
    "OPT_OUT": _PERMISSION,
    "OPT_IN": _PERMISSION,
    "COMPLAINT": (
        f"{_FIRST} EMAIL_FORMAT REASON EMAIL EMAIL_ISP COMPLAINER_EMAIL SPAM_TYPE CONTACT_INFO "
        "COMPLAINT_DT"
    ),
    # These two layouts are plausible, not documented, and so are the types' numbers.
    "LAUNCH_STATE": (
        "EVENT_CAPTURED_DT EVENT_STORED_DT ACCOUNT_ID LAUNCH_ID LAUNCH_STATE CAMPAIGN_ID "
        "CAMPAIGN_NAME LIST_ID"
    ),
    "SMS_SENT": f"{_FIRST} MOBILE_NUMBER",
}
COLUMNS = {type: names.split() for type, names in _LAYOUTS.items()}
_TYPE_IDS = {type: str(number) for number, type in enumerate(COLUMNS, 1)}


@dataclass(frozen=True, slots=True)
class Event:
    type: str
    captured: float
    stored: float
    campaign: Campaign | None
    list: str
    riid: int = 0
    address: str = ""
    customer_id: str | None = None
    details: Mapping[str, str] = field(default_factory=dict)  # by column


def list_id(name: str) -> int:
    return zlib.crc32(name.encode())


def row(event: Event) -> list[str]:
    campaign, captured = event.campaign, _timestamp(int(event.captured))
    values = {
        "EVENT_TYPE_ID": _TYPE_IDS[event.type],
        "ACCOUNT_ID": ACCOUNT_ID,
        "LIST_ID": str(list_id(event.list)),
        "RIID": str(event.riid),
        "CUSTOMER_ID": event.customer_id,
        "EVENT_CAPTURED_DT": captured,
        "EVENT_STORED_DT": _timestamp(int(event.stored)),
        "COMPLAINT_DT": captured,
        "CAMPAIGN_ID": str(campaign.id) if campaign else "",
        "CAMPAIGN_NAME": campaign.name if campaign else "",
        "LAUNCH_ID": str(70_000 + campaign.id) if campaign else "",
        "LAUNCH_STATE": "C",
        "EMAIL": event.address,
        "COMPLAINER_EMAIL": event.address,
        "MOBILE_NUMBER": event.address,
        "EMAIL_ISP": event.address.partition("@")[2],
        "EMAIL_FORMAT": "H",
        "MESSAGE_SIZE": "20480",
        **event.details,
    }
    return [values.get(column) or "" for column in COLUMNS[event.type]]


@lru_cache(maxsize=1024)
def _timestamp(seconds: int) -> str:
    return time.strftime("%d-%b-%Y %H:%M:%S", time.gmtime(seconds))
