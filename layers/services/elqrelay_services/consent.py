"""Who may be messaged, and with which permissions a newcomer joins a list."""

from elqrelay import Record, Suppress

FIELDS = {
    "subscribed": "{{Contact.Email.IsSubscribed}}",
    "bounced": "{{Contact.Email.IsBounced}}",
}


def is_unsubscribed(record: Record) -> bool:
    return record.flag("subscribed") is False


def require_subscribed(record: Record) -> None:
    if is_unsubscribed(record):
        raise Suppress("Unsubscribed in Eloqua")


def require_mailable(record: Record) -> None:
    require_subscribed(record)
    if record.flag("bounced"):
        raise Suppress("Bounced in Eloqua")


def opt_ins(*, email: bool, sms: bool) -> dict[str, str | None]:
    """Columns for an operation with `opt_in=False`, whose `True` would cover both channels.

    They apply only to a new member. None, unlike "O", leaves an existing one's status alone.
    """
    return {
        "EMAIL_PERMISSION_STATUS_": "I" if email else None,
        "MOBILE_PERMISSION_STATUS_": "I" if sms else None,
    }
