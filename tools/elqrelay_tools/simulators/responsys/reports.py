"""Campaign performance reports."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import suppress
from datetime import UTC, date, datetime
from typing import Any

from .account import Account
from .errors import Refusal, invalid

MAX_ROWS = 10_000
SUBJECTS = {"email": "Email", "sms": "Sms", "mobileapps": "MobileApps"}

_FILTERS = {"campaignName": "campaign", "programName": "program", "folderName": "folder"}


def span(query: Mapping[str, Any]) -> tuple[date, date]:
    if not (query.get("sendFromDate") and query.get("sendToDate")):
        raise invalid("Send From Date and Send To Date are required")
    first, last = _date(query["sendFromDate"]), _date(query["sendToDate"])
    if first > last:
        raise invalid("Send From Date can not be greater than Send To Date")
    if (last - first).days > 30:
        raise invalid("Send From Date and Send To Date difference should not be more than 30")
    if first.year < datetime.now(UTC).year - 2:
        raise invalid("Data is available for the last 2 calendar years only")
    return first, last


def report(account: Account, channel: str, query: Mapping[str, Any]) -> dict[str, Any]:
    first, last = (day.isoformat() for day in span(query))
    wanted = {column: query[name] for name, column in _FILTERS.items() if query.get(name)}
    rows = [
        row | {"account": account.user}
        for row in (*_from_outbox(account, channel), *account.report_rows[channel])
        if first <= row["sentDate"] <= last and wanted.items() <= row.items()
    ]
    shown, subject = rows[:MAX_ROWS], SUBJECTS[channel]
    return {
        "filterCriteria": {"sentDateFrom": first, "sentDateTo": last, "subjectArea": subject},
        "analyticsData": {"performanceMetrics": shown},
        "timeZone": "Coordinated Universal Time",
        "subjectArea": subject,
        "rowCount": len(rows if account.behaviour.report_counts_all_rows else shown),
    }


def _from_outbox(account: Account, channel: str) -> Iterator[dict[str, Any]]:
    """Nothing bounces and nobody opens. As in Oracle's sample, most zero figures are left out."""
    counts = Counter(
        (message.campaign, message.time // 86400 * 86400)
        for message in account.outbox
        if message.channel == channel and message.campaign in account.campaigns
    )
    for id, ((name, midnight), sent) in enumerate(counts.items(), 1):
        campaign = account.campaigns[name]
        yield {
            "campaign": name,
            "folder": campaign.folder,
            "purpose": "TRANSACTIONAL" if campaign.transactional else "PROMOTIONAL",
            "launchID": id,
            "launchCode": f"{account.user}.{campaign.id}.{id}",
            "sentDate": datetime.fromtimestamp(midnight, UTC).date().isoformat(),
            "sent": sent,
            "delivered": sent,
            "deliveredRate": 100,
            "failureRate": 0,
            "clicks": 0,
        }


def _date(text: object) -> date:
    if isinstance(text, str) and re.fullmatch(r"\d{4}-\d\d-\d\d", text):
        with suppress(ValueError):
            return date.fromisoformat(text)
    raise Refusal("INVALID_DATE", "Date format should be yyyy-MM-dd")
