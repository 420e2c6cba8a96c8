"""Send windows: the hours at which a step may send, by the clock on a wall in one place."""

import re
from collections.abc import Iterator
from datetime import datetime
from functools import cache
from itertools import takewhile
from typing import Annotated, Literal, Self, get_args
from zoneinfo import ZoneInfo, available_timezones

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, field_validator, model_validator

Day = Literal["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"]
DAYS: tuple[Day, ...] = get_args(Day)
QUARTER = 900  # of an hour, on which every change of the clocks falls


@cache
def zones() -> list[str]:
    return ["UTC", *sorted(each for each in available_timezones() if re.match(r"[A-Z]\w+/", each))]


def _seconds(time: str) -> int:
    hours, _, minutes = time.partition(":")
    is_digits = time.isascii() and hours.isdecimal() and minutes.isdecimal() and len(minutes) == 2
    if not is_digits or int(minutes) > 59 or (int(hours), int(minutes)) > (24, 0):
        raise ValueError("Write a time such as 09:00 or 18:30")
    return int(hours) * 3600 + int(minutes) * 60


def _checked(time: str) -> str:
    _seconds(time)
    return time


Time = Annotated[str, Field(max_length=5), AfterValidator(_checked)]


class SendWindow(BaseModel):
    """One that ends earlier than it starts runs overnight, from each of its days to the next."""

    model_config = ConfigDict(extra="forbid", frozen=True, str_strip_whitespace=True)

    days: tuple[Day, ...] = DAYS
    start: Time = Field("00:00", alias="from")
    end: Time = Field("24:00", alias="to")
    zone: str = Field("UTC", max_length=64)

    @field_validator("zone")
    @classmethod
    def _known(cls, zone: str) -> str:
        try:
            return ZoneInfo(zone).key
        except (KeyError, ValueError, OSError):
            raise ValueError("Name a time zone such as Europe/London") from None

    @model_validator(mode="after")
    def _opens(self) -> Self:
        if not self.days:
            raise ValueError("Choose at least one day")
        if _seconds(self.start) in (_seconds(self.end), _seconds("24:00")):
            raise ValueError("It must start before 24:00, and end at another time")
        return self

    def opens_at(self, moment: float) -> float:
        """The moment itself, if the window is open then."""
        return max(moment, next(at for at, _, is_open in self._spans(moment) if is_open))

    def closes_at(self, moment: float, *, latest: float) -> float:
        spans = self._spans(moment)
        return min(latest, next(at for at, _, is_open in spans if at >= latest or not is_open))

    def after(self, moment: float, seconds: float, *, latest: float) -> float:
        """When the window will have been open for this long."""
        for at, length, is_open in self._spans(moment):
            if at >= latest or (is_open and length >= seconds):
                break
            seconds -= length if is_open else 0
        return min(latest, at + seconds)

    def open_between(self, start: int, end: int) -> int:
        spans = takewhile(lambda span: span[0] < end, self._spans(start))
        return sum(min(length, end - at) for at, length, is_open in spans if is_open)

    def _spans(self, moment: float) -> Iterator[tuple[int, int, bool]]:
        """Time in pieces so short that neither the window nor the clocks change within one."""
        at, zone = int(moment), ZoneInfo(self.zone)
        start, end = _seconds(self.start), _seconds(self.end)
        while True:
            wall = datetime.fromtimestamp(at, zone)
            time = wall.hour * 3600 + wall.minute * 60 + wall.second
            today, yesterday = (DAYS[wall.weekday() - back] in self.days for back in (0, 1))
            if start < end:
                is_open = today and start <= time < end
            else:
                is_open = (today and start <= time) or (yesterday and time < end)
            edges = [edge - time for edge in (start, end) if edge > time]
            length = min([QUARTER - at % QUARTER, *edges])
            yield at, length, is_open
            at += length
