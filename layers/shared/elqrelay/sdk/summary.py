"""What a step will do with its settings, and to whom, in a few sentences."""

from collections.abc import Iterator
from typing import Any

from pydantic import BaseModel

from elqrelay.sdk.consent import Consent
from elqrelay.sdk.context import Step
from elqrelay.sdk.secrets import scrub
from elqrelay.sdk.service import Service
from elqrelay.sdk.settings import SendSettings, is_transactional, repeat_after_days, send_window
from elqrelay.sdk.verdicts import Caution


def summary(service: Service, step: Step[Any]) -> list[str | Caution]:
    """The service says what it does, and the app adds what its own checks will do."""
    consent, settings = service.consent_for(step.settings), step.settings
    return [*_what(service, step), *_whom(consent, settings), *_when(settings)]


def _what(service: Service, step: Step[Any]) -> list[str | Caution]:
    try:
        what = (service.summary and service.summary(step)) or service.description
    except Exception as error:  # which is no reason to refuse the settings
        return [service.description, f"Its own summary failed with {type(error).__name__}"]
    words = scrub(str(what), step.settings)
    return [Caution(words) if isinstance(what, Caution) else words]


def _whom(consent: Consent | None, settings: BaseModel) -> Iterator[str | Caution]:
    if not consent:
        if isinstance(settings, SendSettings):
            yield Caution("It does not check who has unsubscribed in Eloqua")
        return
    if not consent.channel:
        return
    objectors = "people who have unsubscribed or bounced in Eloqua"
    if consent.channel == "sms":
        objectors = "people who have unsubscribed in Eloqua"
        objectors += f", or have no yes in {consent.sms_consent}" if consent.sms_consent else ""
    if is_transactional(settings):
        yield Caution(f"It is transactional, so it also goes to {objectors}")
    else:
        yield f"It skips {objectors}"


def _when(settings: BaseModel) -> Iterator[str]:
    if days := repeat_after_days(settings):
        yield f"Nobody gets it twice within {days} {'day' if days == 1 else 'days'}"
    if window := send_window(settings):
        hours = f"from {window.start} to {window.end}, {window.zone} time"
        yield f"It sends only on {', '.join(window.days)}, {hours}"
