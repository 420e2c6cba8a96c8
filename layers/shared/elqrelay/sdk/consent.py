"""How a sending service asks for the consent check."""

from dataclasses import dataclass
from typing import Literal

ADDRESS = "{{Contact.Field(C_EmailAddress)}}"
SUBSCRIBED = "{{Contact.Email.IsSubscribed}}"
BOUNCED = "{{Contact.Email.IsBounced}}"
FLAGS = {"subscribed": SUBSCRIBED, "bounced": BOUNCED}


@dataclass(frozen=True)
class Consent:
    """What a step needs consent for, and the Eloqua fields that bear on it.

    `channel` is None for a step that messages nobody. `number` is the field that holds the mobile
    number, and `sms_consent` the one that says whether its owner has agreed to be texted.
    """

    channel: Literal["email", "sms"] | None = "email"
    number: str | None = None
    sms_consent: str | None = None


def statements(consent: Consent) -> list[str]:
    """The fields that a reading of consent is made of."""
    flags = [SUBSCRIBED, BOUNCED] if consent.channel == "email" else [SUBSCRIBED]
    texts = [consent.sms_consent, consent.number] if consent.sms_consent else []
    return [*flags, *filter(None, texts)]
