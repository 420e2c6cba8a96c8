"""What happens to an email after the API has answered, and what that does to the member."""

import time
from typing import TypedDict, Unpack

from ..journal import Row
from .derived import DEFAULT_LIST, LatestEmails
from .layouts import COLUMNS, Event
from .source import Source

_OPTED_OUT: Row = {"EMAIL_PERMISSION_STATUS_": "O"}
_OPTED_IN: Row = {"EMAIL_PERMISSION_STATUS_": "I"}
_UNDELIVERABLE: Row = {"EMAIL_DELIVERABILITY_STATUS_": "U"}


class Occasion(TypedDict, total=False):
    campaign: str | None  # by default that of the address's latest email; "" is none
    at: float | None  # by default now
    list: str | None  # by default the campaign's


class Recipients:
    def __init__(self, source: Source) -> None:
        self._source = source
        self._latest = LatestEmails(source.outbox)
        self._events: dict[str, list[Event]] = {type: [] for type in COLUMNS}

    def sent(self, address: str, **occasion: Unpack[Occasion]) -> None:
        """Mail from another sender, which is not in the outbox."""
        self._record("SENT", address, {}, {}, **occasion)

    def skip(self, address: str, reason: str = "Suppressed", **occasion: Unpack[Occasion]) -> None:
        self._record("SKIPPED", address, {"REASON": reason}, {}, **occasion)

    def fail(
        self, address: str, reason: str = "Personalization error", **occasion: Unpack[Occasion]
    ) -> None:
        self._record("FAIL", address, {"REASON": reason}, {}, **occasion)

    def open(self, address: str, **occasion: Unpack[Occasion]) -> None:
        self._record("OPEN", address, {}, {}, **occasion)

    def click(self, address: str, **occasion: Unpack[Occasion]) -> None:
        offer = {"OFFER_NAME": "Shop", "OFFER_NUMBER": "1", "OFFER_URL": "https://example.com/shop"}
        self._record("CLICK", address, offer, {}, **occasion)

    def bounce(
        self,
        address: str,
        hard: bool = True,
        forwarded_to: str | None = None,
        **occasion: Unpack[Occasion],
    ) -> None:
        if hard:
            details = {"BOUNCE_TYPE": "H", "REASON": "User unknown", "REASON_CODE": "5.1.1"}
        else:
            details = {"BOUNCE_TYPE": "S", "REASON": "Mailbox full", "REASON_CODE": "4.2.2"}
        if forwarded_to:
            details["EMAIL"] = forwarded_to
        self._record("BOUNCE", address, details, _UNDELIVERABLE if hard else {}, **occasion)

    def opt_out(self, address: str, **occasion: Unpack[Occasion]) -> None:
        details = {"SOURCE": "Unsubscribe link", "REASON": "Recipient request"}
        self._record("OPT_OUT", address, details, _OPTED_OUT, **occasion)

    def complain(self, address: str, **occasion: Unpack[Occasion]) -> None:
        details = {"REASON": "Marked as spam", "SPAM_TYPE": "1"}
        self._record("COMPLAINT", address, details, _OPTED_OUT, **occasion)

    def opt_in(self, address: str, **occasion: Unpack[Occasion]) -> None:
        occasion["campaign"] = occasion.get("campaign") or ""
        details = {"SOURCE": "Form", "REASON": "Recipient request"}
        self._record("OPT_IN", address, details, _OPTED_IN, **occasion)

    def _record(
        self,
        type: str,
        address: str,
        details: dict[str, str],
        effect: Row,
        *,
        campaign: str | None = None,
        at: float | None = None,
        list: str | None = None,
    ) -> None:
        source, now = self._source, time.time()
        with source.lock:
            if campaign and campaign not in source.campaigns:
                raise ValueError(f"There is no campaign named {campaign!r}")
            email = self._latest.to(address)
            if campaign is None:
                campaign = email.campaign if email else ""
            origin = source.campaigns.get(campaign)
            list = list or (origin.list if origin else DEFAULT_LIST)
            if list not in source.lists:
                raise ValueError(f"There is no list named {list!r}")
            members = source.lists[list]
            riids = members.lookup("EMAIL_ADDRESS_", address)
            if not riids:
                raise ValueError(f"The list {list} has no member with the address {address!r}")
            # Members can share an address, and it is the one who was mailed that acts.
            riid = email.riid if email and email.riid in riids else riids[0]
            if effect:
                members.write(riid, effect)
            member, captured = members.rows[riid], now if at is None else at
            event = Event(
                type=type,
                captured=captured,
                stored=max(captured, now),
                campaign=origin,
                list=list,
                riid=riid,
                address=member["EMAIL_ADDRESS_"] or address,
                customer_id=member.get("CUSTOMER_ID_"),
                details=details,
            )
            self._events[type].append(event)
