"""What Eloqua's word about a person allows. No other code of the app opts anybody in."""

from dataclasses import dataclass, replace
from typing import Self

from elqrelay.people.drafts import EMAIL, SMS, Channel, Draft
from elqrelay.responsys import FireEvent, SendSms
from elqrelay.sdk.consent import ADDRESS, BOUNCED, SUBSCRIBED, Consent
from elqrelay.sdk.records import Record
from elqrelay.sdk.verdicts import Suppress


@dataclass(frozen=True)
class Reading:
    """What Eloqua said about a person at one moment. None is for what it did not say."""

    subscribed: bool | None = None  # a custom object record may have no contact
    bounced: bool = False
    agreed_to_texts: bool | None = None
    address: str = ""  # the contact's own, which `subscribed` and `bounced` are about
    address_changed: bool = False
    deleted: bool = False

    @classmethod
    def of(cls, record: Record, consent: Consent) -> Self:
        def flag(statement: str | None) -> bool | None:
            return record.flag(statement) if statement and statement in record else None

        has_answer = consent.sms_consent and consent.sms_consent in record
        return cls(
            subscribed=flag(SUBSCRIBED),
            bounced=bool(flag(BOUNCED)),
            agreed_to_texts=bool(flag(consent.sms_consent)) if has_answer else None,
            address=record[ADDRESS].strip().lower() if ADDRESS in record else "",
        )

    def heeding(self, other: "Reading") -> Self:
        """This reading, with the objections of another contact who has the address or number."""
        return replace(
            self,
            subscribed=False if other.subscribed is False else self.subscribed,
            bounced=self.bounced or other.bounced,
            agreed_to_texts=False if other.agreed_to_texts is False else self.agreed_to_texts,
        )


def require(reading: Reading, channel: Channel | None) -> None:
    """Raise `Suppress` unless a promotional message, or with no channel a write, may go ahead."""
    if reading.deleted:
        raise Suppress("Deleted in Eloqua")
    if channel and reading.subscribed is False:
        raise Suppress("Unsubscribed in Eloqua")
    if channel == EMAIL and reading.bounced:
        raise Suppress("Bounced in Eloqua")
    if channel == EMAIL and reading.address_changed:
        raise Suppress("The contact's address has changed in Eloqua")
    if channel == SMS and reading.agreed_to_texts is False:
        raise Suppress("No SMS consent in Eloqua")


def may_email(reading: Reading, draft: Draft) -> bool:
    if reading.address_changed or reading.deleted or draft.channel == SMS:
        return False
    # Someone who is being emailed needs only not to have objected.
    return reading.subscribed is not False if draft.channel else bool(reading.subscribed)


def offer_permissions(draft: Draft, reading: Reading) -> None:
    """Say in the row which channels its person has agreed to. Each needs a yes of its own."""
    operation = draft.operation
    if isinstance(operation, FireEvent):
        return
    agreed = {
        EMAIL: draft[EMAIL.column] and may_email(reading, draft),
        SMS: draft.number and reading.agreed_to_texts,
    }
    for channel, yes in agreed.items():
        if draft[channel.permission].upper() == "O":  # a service may opt someone out
            draft.fields[channel.permission] = "O"
        else:
            draft.fields[channel.permission] = "I" if yes and operation.opt_in else None
    # The call's own default would cover both channels.
    draft.operation = replace(operation, opt_in=False)
    if isinstance(draft.operation, SendSms) and not agreed[SMS]:
        # Added now, they would look opted out for good.
        draft.operation = replace(draft.operation, merge=False)
