"""A service's call while the gate works on it."""

from dataclasses import dataclass, replace

from elqrelay.people.numbers import Number
from elqrelay.responsys import FireEvent, MergeMembers, Recipient, SendSms
from elqrelay.responsys.operations import Send
from elqrelay.responsys.permissions import Consenting
from elqrelay.sdk.call import Call

OnProfile = Send | FireEvent | MergeMembers


@dataclass(frozen=True)
class Channel:
    noun: str
    column: str
    permission: str


EMAIL = Channel("address", "EMAIL_ADDRESS_", "EMAIL_PERMISSION_STATUS_")
SMS = Channel("number", "MOBILE_NUMBER_", "MOBILE_PERMISSION_STATUS_")
COUNTRY = "MOBILE_COUNTRY_"


class Draft:
    """Its number is in international form. `note` says what the row has had to leave out."""

    def __init__(self, operation: OnProfile, row: Recipient, typed_number: str = "") -> None:
        self.operation = operation
        self.note = ""
        self._variables = row.variables
        # A step that could write these could clear a bounce.
        self.fields = {
            name.upper(): value
            for name, value in row.fields.items()
            if not name.upper().endswith("_DELIVERABILITY_STATUS_")
        }
        self.typed_number = typed_number.strip() or self[SMS.column]
        self.number = None
        if SMS.column in self.fields and not self.updates:
            self.fields.setdefault(COUNTRY, None)
        if self[SMS.column]:
            self.number = Number.for_certain(self[SMS.column], self[COUNTRY])
            if self.number:
                self.fields |= {SMS.column: self.number.digits, COUNTRY: self.number.country}
            elif operation.match != SMS.column:
                self.leave_out(SMS, "The number was not saved: it is not valid, or has no country")

    def __getitem__(self, column: str) -> str:
        return (self.fields.get(column) or "").strip()

    @property
    def channel(self) -> Channel | None:
        """That of the message, if there is one. An event's program may well send email."""
        if isinstance(self.operation, MergeMembers):
            return None
        return SMS if isinstance(self.operation, SendSms) else EMAIL

    @property
    def inserts(self) -> bool:
        if isinstance(self.operation, MergeMembers):
            return self.operation.insert
        return isinstance(self.operation, Send) and self.operation.merge

    @property
    def updates(self) -> bool:
        if isinstance(self.operation, MergeMembers):
            return self.operation.update
        return isinstance(self.operation, Send) and self.operation.merge and self.operation.update

    def leave_out(self, channel: Channel, note: str = "") -> None:
        """Write nothing about this channel."""
        self.note = note or self.note
        self.withdraw_offer(channel)
        for column in [SMS.column, COUNTRY] if channel == SMS else [channel.column]:
            if self.updates:
                self.fields.pop(column, None)  # an empty value would clear it
            elif column in self.fields:
                self.fields[column] = None  # rows with the same columns can share a call

    def withdraw_offer(self, channel: Channel) -> None:
        if self[channel.permission] == "I":
            self.fields[channel.permission] = None

    def aim_at(self, riid: str) -> None:
        """Act on this one profile, whichever the row's own key would match."""
        if self.updates:
            self.fields["RIID_"] = riid
        else:
            self.fields = {"RIID_": riid}
            if isinstance(self.operation, Send):
                self.operation = replace(self.operation, merge=False)
        self.operation = replace(self.operation, match="RIID_")

    def call(self) -> Call:
        opts_in = self.updates and "I" in (self[EMAIL.permission], self[SMS.permission])
        row = (Consenting if opts_in else Recipient)(self.fields, self._variables)
        return Call(self.operation, row)
