"""The settings that the app itself acts on."""

from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field

from elqrelay.sdk.markers import OnlyWhen
from elqrelay.sdk.windows import SendWindow

MAX_AGE_HOURS = 24


class NoSettings(BaseModel):
    model_config = ConfigDict(extra="forbid")


class SendSettings(BaseModel):
    """A base for steps that message people. The app itself acts on these settings."""

    model_config = ConfigDict(extra="forbid", str_strip_whitespace=True)

    transactional: bool = Field(
        default=False,
        title="Transactional",
        description="Also goes to people who have unsubscribed or bounced, ahead of bulk sends.",
    )
    max_age_hours: float = Field(
        default=MAX_AGE_HOURS,
        gt=0,
        le=168,
        title="Maximum age in hours",
        description="Records that have waited longer are marked errored and not sent.",
    )
    repeat_after_days: int | None = Field(
        default=None,
        ge=1,
        title="Days before a repeat",
        description="Skips people whom any step has sent this campaign within so many days.",
    )
    send_window: Annotated[SendWindow | None, OnlyWhen("transactional", False)] = Field(
        default=None,
        title="Send window",
        description="Messages go only at these times. The maximum age counts only these hours.",
    )


def max_age(settings: BaseModel) -> float:
    """In seconds."""
    return float(getattr(settings, "max_age_hours", MAX_AGE_HOURS)) * 3600


def is_transactional(settings: BaseModel | None) -> bool:
    return isinstance(settings, SendSettings) and settings.transactional


# A service may have had settings of its own by these two names before the app had them.


def repeat_after_days(settings: BaseModel | None) -> int | None:
    days = settings.repeat_after_days if isinstance(settings, SendSettings) else None
    return days if isinstance(days, int) and days > 0 else None


def send_window(settings: BaseModel | None) -> SendWindow | None:
    window = settings.send_window if isinstance(settings, SendSettings) else None
    return window if isinstance(window, SendWindow) and not is_transactional(settings) else None
