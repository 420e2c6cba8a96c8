"""The events that follow from an account's journals. They are read late, to keep sending fast."""

from collections.abc import Iterator
from typing import Generic, TypeVar

from ..journal import Message
from .layouts import Event
from .source import Source

DEFAULT_LIST = "CONTACTS"

_Entry = TypeVar("_Entry")


class _Tail(Generic[_Entry]):
    """Gives each entry of a journal once, even if a test clears the journal meanwhile."""

    def __init__(self, journal: list[_Entry]) -> None:
        self._journal = journal
        self._seen: list[_Entry] = []

    @property
    def was_cut(self) -> bool:
        count = len(self._seen)
        if count > len(self._journal):
            return True
        return count > 0 and self._journal[count - 1] is not self._seen[-1]

    def read(self) -> list[_Entry]:
        if self.was_cut:
            known, self._seen = set(map(id, self._seen)), self._journal.copy()
            return [entry for entry in self._seen if id(entry) not in known]
        new = self._journal[len(self._seen) :]
        self._seen += new
        return new


class LatestEmails:
    """The last email in an outbox to each address."""

    def __init__(self, outbox: list[Message]) -> None:
        self._outbox = outbox
        self._tail = _Tail(outbox)
        self._latest: dict[str, Message] = {}

    def to(self, address: str) -> Message | None:
        if self._tail.was_cut:
            self._tail, self._latest = _Tail(self._outbox), {}
        emails = (message for message in self._tail.read() if message.channel == "email")
        self._latest.update((email.to.lower(), email) for email in emails)
        return self._latest.get(address.lower())


class DerivedEvents:
    def __init__(self, source: Source) -> None:
        self._source = source
        self._sent = _Tail(source.outbox)
        self._skipped = _Tail(source.skipped)
        self._changes = _Tail(source.permission_changes)

    def read(self) -> Iterator[Event]:
        """Those since the last reading."""
        for message in self._sent.read():
            if message.channel != "event":
                yield self._of_message("SMS_SENT" if message.channel == "sms" else "SENT", message)
        for message in self._skipped.read():
            if message.channel == "email":
                yield self._of_message("SKIPPED", message, REASON="Recipient is opted out")
        for change in self._changes.read():
            if change.column == "EMAIL_PERMISSION_STATUS_":
                yield Event(
                    type="OPT_IN" if change.after == "I" else "OPT_OUT",
                    captured=change.time,
                    stored=change.time,
                    campaign=None,
                    list=change.list,
                    riid=change.riid,
                    address=change.address,
                    customer_id=self._customer_id(change.list, change.riid),
                    details={"SOURCE": "Web service", "REASON": "Merge"},
                )

    def _of_message(self, type: str, message: Message, **details: str) -> Event:
        campaign = self._source.campaigns.get(message.campaign)
        list = campaign.list if campaign else DEFAULT_LIST
        at, riid = message.time, message.riid
        customer_id = self._customer_id(list, riid)
        return Event(type, at, at, campaign, list, riid, message.to, customer_id, details)

    def _customer_id(self, list: str, riid: int) -> str | None:
        members = self._source.lists.get(list)
        return members.rows.get(riid, {}).get("CUSTOMER_ID_") if members else None
