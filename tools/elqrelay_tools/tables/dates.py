"""Dates as people and spreadsheets write them."""

import re
from datetime import datetime, timedelta, timezone, tzinfo
from functools import lru_cache, partial
from unicodedata import normalize
from zoneinfo import ZoneInfo

from elqrelay_tools.tables.cells import Number
from elqrelay_tools.tables.conventions import Convention, Reader

ELOQUA_ZONE = "America/New_York"

_MONTHS = (
    *("january", "february", "march", "april", "may", "june", "july", "august"),
    *("september", "october", "november", "december"),
)
_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
# North America's are as in email's dates. IST and AST are left out: each means several zones.
_OFFSETS = {
    "z": 0,
    "ut": 0,
    "utc": 0,
    "gmt": 0,
    "wet": 0,
    "west": 1,
    "bst": 1,
    "cet": 1,
    "cest": 2,
    "eet": 2,
    "eest": 3,
    "msk": 3,
    "sgt": 8,
    "hkt": 8,
    "jst": 9,
    "kst": 9,
    "est": -5,
    "edt": -4,
    "cst": -6,
    "cdt": -5,
    "mst": -7,
    "mdt": -6,
    "pst": -8,
    "pdt": -7,
    "akst": -9,
    "akdt": -8,
    "hst": -10,
    "awst": 8,
    "aest": 10,
    "aedt": 11,
    "nzst": 12,
    "nzdt": 13,
}
_REGIONS = {
    "et": ELOQUA_ZONE,
    "ct": "America/Chicago",
    "mt": "America/Denver",
    "pt": "America/Los_Angeles",
}
_ZONE = "|".join([*_OFFSETS, *_REGIONS])
_TIME = re.compile(
    r"(?:t|,? (?:at )?)(?P<hour>\d\d?)(?=:| ?[ap]\.?m)"
    r"(?::(?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,](?P<part>\d+))?)?)?"
    r"(?: ?(?P<half>[ap])\.?m\.?)?"
    r"(?: ?(?:utc|gmt)?(?P<sign>[+-])(?P<hours>\d\d?)(?::?(?P<minutes>[0-5]\d))?(?: \(.*\))?"
    rf"| ?\(?(?P<zone>{_ZONE})\)?)?"
    r"(?P<year> \d{4})?$",  # as in "Wed Mar 4 10:00:00 EST 2026"
    re.A,
)
_ISO = re.compile(r"\d{4}-\d\d-\d\d(?:[ T]\d\d:\d\d:\d\d)?", re.A)
_NUMERIC = re.compile(r"(\d{1,4})[-/.] ?(\d\d?)[-/.] ?(\d{1,4})\.?", re.A)
# Five digits are 1927 to 2119. Fewer may be a year, and more a date with no separators.
_SERIAL = re.compile(r"[1-7]\d{4}(?:[.,]\d+)?", re.A)


class Dates(Convention):
    def __init__(self, order: str | None) -> None:
        self._short_year = ""
        self._stated = order is not None
        readers = {
            o: partial(_date, o, self._stated) for o in ([order] if order else ["dmy", "mdy"])
        }
        super().__init__(readers, "pass --date-order dmy or --date-order mdy")

    def observe(self, line: int, text: str) -> None:
        if _ISO.fullmatch(text):
            return
        if serial := _serial(text):
            self.note = self.note or f"took {text} on line {line} for Excel's number for {serial}"
            return
        super().observe(line, text)
        if (
            self._stated
            or self._short_year
            or _date("dmy", False, text)
            or _date("mdy", False, text)
        ):
            return
        if any(_date(order, True, text) for order in ("dmy", "mdy", "ymd")):
            self._short_year = f"{text!r} on line {line}"

    def settle(self) -> Reader:
        if self._short_year:
            raise ValueError(
                f"{self._short_year} has a two-digit year: pass --date-order dmy, mdy or ymd, "
                "and 69 to 99 will mean 1969 to 1999"
            )
        read = super().settle()
        return lambda text: _serial(text) or read(text)


def _serial(text: str) -> str | None:
    number = text if isinstance(text, Number) else Number
    days = text.value if isinstance(text, Number) else text
    if not _SERIAL.fullmatch(days) or text.startswith("0"):  # 040326 is a day, month and year
        return None
    seconds = round(float(days.replace(",", ".")) * 86400)
    return str(number.day_zero + timedelta(seconds=seconds))


@lru_cache(maxsize=4096)
def _date(order: str, short_years: bool, text: str) -> str | None:
    if len(text) > 100:
        return None
    try:
        if _ISO.fullmatch(text):
            return str(datetime.fromisoformat(text))
        text = " ".join(normalize("NFKC", text).lower().split())
        if clock := _TIME.search(text):
            day = _day(order, short_years, text[: clock.start()] + (clock["year"] or ""))
            moment = _at(day, clock)
        else:
            moment = _day(order, short_years, re.sub(f" (?:{_ZONE})$", "", text))
    except (ValueError, OverflowError):
        return None
    return moment.isoformat(" ", "milliseconds" if moment.microsecond else "seconds")


def _day(order: str, short_years: bool, text: str) -> datetime:
    weekday = None
    for word in re.findall("[a-z]{3,}", text):
        if weekday := _named(word, _WEEKDAYS):
            text = re.sub(rf"\(?{word}\b[.,)]*", "", text, count=1).strip(" ,")
            break
    year, month, day_of_month = _parts(order, text)
    if short_years and len(year) == 2:
        year = ("19" if year >= "69" else "20") + year
    if len(year) != 4 or len(day_of_month) > 2:
        raise ValueError(text)
    day = datetime(int(year), int(month), int(day_of_month))
    if weekday and weekday != day.isoweekday():
        raise ValueError(text)
    return day


def _parts(order: str, text: str) -> tuple[str, str, str]:
    """The year, the month and the day."""
    if match := _NUMERIC.fullmatch(text):
        parts = dict(zip("ymd" if len(match[1]) == 4 else order, match.groups(), strict=True))
        return parts["y"], parts["m"], parts["d"]
    if re.fullmatch(r"(19|20)\d{6}", text, re.A):
        return text[:4], text[4:6], text[6:]
    bare = re.sub(r"(?<=\d)(st|nd|rd|th)\b|\b(of|the)\b|[-/.,]", " ", text)
    words = re.findall(r"[0-9]+|[a-z]+|\S", bare)
    first, second = (word for word in words if word.isdigit())
    [name] = (word for word in words if not word.isdigit())
    if not (month := _named(name, _MONTHS)):
        raise ValueError(text)
    in_order = order == "ymd" and words[0] == first and len(second) < 4
    ordinal_first = re.match(r"(the )?\d+(st|nd|rd|th)\b", text)
    if len(first) == 4 or (in_order and not ordinal_first):
        return first, str(month), second
    return second, str(month), first


def _named(word: str, names: tuple[str, ...]) -> int | None:
    """The place, from 1, of the name that starts so: "sep", "sept" or "september"."""
    places = (place for place, name in enumerate(names, 1) if name.startswith(word))
    return next(places, None) if len(word) >= 3 else None


def _at(day: datetime, clock: re.Match[str]) -> datetime:
    hour = int(clock["hour"])
    if clock["half"] == "p" and hour < 12:
        hour += 12
    elif clock["half"] == "a" and hour == 12:
        hour = 0
    moment = day.replace(
        hour=hour,
        minute=int(clock["minute"] or 0),
        second=int(clock["second"] or 0),
        microsecond=1000 * int((clock["part"] or "")[:3].ljust(3, "0")),
    )
    if zone := _zone(clock):
        return moment.replace(tzinfo=zone).astimezone(ZoneInfo(ELOQUA_ZONE)).replace(tzinfo=None)
    return moment


def _zone(clock: re.Match[str]) -> tzinfo | None:
    if clock["sign"]:
        offset = timedelta(hours=int(clock["hours"]), minutes=int(clock["minutes"] or 0))
        return timezone(-offset if clock["sign"] == "-" else offset)
    if clock["zone"] in _REGIONS:
        return ZoneInfo(_REGIONS[clock["zone"]])
    return timezone(timedelta(hours=_OFFSETS[clock["zone"]])) if clock["zone"] else None
