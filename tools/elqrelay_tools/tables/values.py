"""Dates and numbers as people write them.

A column is read under one convention. If its values do not show which, the user must say.
"""

import re
from collections.abc import Callable, Mapping
from datetime import datetime
from decimal import Decimal
from functools import lru_cache, partial
from unicodedata import normalize
from zoneinfo import ZoneInfo

Reader = Callable[[str], str | None]
"""Gives a value in its plain form, or None if the text is not one under this convention."""

ELOQUA_ZONE = "America/New_York"

_TIME = re.compile(
    r"(?:T|,? +)(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,](?P<part>\d+))?)?"
    r" ?(?P<half>[AP]M)? ?(?P<zone>Z|UTC|GMT|[+-]\d\d(?::?\d\d)?)?$",
    re.I | re.A,
)
_NUMERIC_DATE = re.compile(r"(\d{1,4})[-/.] ?(\d\d?)[-/.] ?(\d{1,4})\.?", re.A)
_UNAMBIGUOUS_DATES = ("%d %b %Y", "%d %B %Y", "%b %d %Y", "%B %d %Y")


@lru_cache(maxsize=4096)
def _date(order: str, short_years: bool, text: str) -> str | None:
    if len(text) > 60:
        return None
    text = " ".join(normalize("NFKC", text).split())
    clock = _TIME.search(text)
    try:
        day = _day(order, short_years, text[: clock.start()] if clock else text)
        moment = _at(day, clock) if clock else day
    except (ValueError, OverflowError):
        return None
    return moment.isoformat(" ", "milliseconds" if moment.microsecond else "seconds")


def _day(order: str, short_years: bool, text: str) -> datetime:
    if match := _NUMERIC_DATE.fullmatch(text):
        parts = dict(zip("ymd" if len(match[1]) == 4 else order, match.groups(), strict=True))
        year = "%y" if short_years and len(parts["y"]) == 2 else "%Y"
        return datetime.strptime("{y} {m} {d}".format(**parts), f"{year} %m %d")
    if re.fullmatch(r"(19|20)\d{6}", text):
        return datetime.strptime(text, "%Y%m%d")
    words = " ".join(re.sub(r"(?<=\d)(st|nd|rd|th)\b|[-/.,]", " ", text).split())
    for style in _UNAMBIGUOUS_DATES:
        for attempt in (style, style.replace("%Y", "%y"))[: 1 + short_years]:
            try:
                return datetime.strptime(words, attempt)
            except ValueError:
                continue
    raise ValueError(text)


def _at(day: datetime, clock: re.Match[str]) -> datetime:
    hour = int(clock["hour"])
    if clock["half"]:
        hour = hour % 12 + 12 * (clock["half"].upper() == "PM")
    zone = re.sub("(?i)UTC|GMT|z", "Z", clock["zone"] or "")
    time = f"{hour:02}:{clock['minute']}:{clock['second'] or '00'}.{(clock['part'] or '0')[:3]}"
    moment = datetime.fromisoformat(f"{day.date()}T{time}{zone}")
    return moment.astimezone(ZoneInfo(ELOQUA_ZONE)).replace(tzinfo=None) if zone else moment


def _number(mark: str, text: str) -> str | None:
    if len(text) > 60:
        return None
    text = normalize("NFKC", text).replace("\u2212", "-")
    if accounting := re.fullmatch(r"\((\d.*)\)|(\d.*)-", text):
        text = f"-{accounting[1] or accounting[2]}"
    group = "[ '\u2019" + ("," if mark == "." else ".") + "]"
    whole = rf"\d*|[1-9]\d{{0,2}}(?:{group}\d{{2,3}})*{group}\d{{3}}"
    match = re.fullmatch(rf"([-+]?)({whole})(?:[{mark}](\d+))?([eE][-+]?\d\d?)?", text, re.A)
    if not match or not (match[2] or match[3]):
        return None
    plain = match[1].strip("+") + (re.sub(group, "", match[2]) or "0")
    if match[3] and match[3].strip("0"):  # A whole-number field may refuse 12.0.
        plain += f".{match[3]}"
    return f"{Decimal(plain + match[4]).normalize():f}" if match[4] else plain


class Convention:
    """Works out, from the values shown to it, which of several readers a column needs."""

    def __init__(self, readers: Mapping[str, Reader], advice: str, usual: str | None = None):
        self._readers = readers
        self._advice = advice
        self._usual = usual
        self._ruled_out: dict[str, str] = {}
        self._doubt = ""

    def observe(self, line: int, text: str) -> None:
        readings = {name: read(text) for name, read in self._readers.items()}
        values = set(readings.values()) - {None}
        if len(values) > 1 and not self._doubt:
            self._doubt = (
                f"{text!r} on line {line} could be {' or '.join(sorted(map(str, values)))}"
            )
        for name, value in readings.items():
            if values and value is None:
                self._ruled_out.setdefault(name, f"{text!r} on line {line}")

    def settle(self) -> Reader:
        left = [name for name in self._readers if name not in self._ruled_out]
        if not left:
            examples = " and ".join(dict.fromkeys(self._ruled_out.values()))
            raise ValueError(f"{examples} are written in different ways: {self._advice}")
        if self._usual in left:
            return self._readers[self._usual]
        if len(left) > 1 and self._doubt:
            raise ValueError(f"{self._doubt}: {self._advice}")
        return self._readers[left[0]]


class Dates(Convention):
    def __init__(self, order: str | None) -> None:
        self._short_year = ""
        self._stated = order is not None
        readers = {
            o: partial(_date, o, self._stated) for o in ([order] if order else ["dmy", "mdy"])
        }
        super().__init__(readers, "pass --date-order dmy or --date-order mdy")

    def observe(self, line: int, text: str) -> None:
        super().observe(line, text)
        if self._stated or self._short_year or re.search(r"\d{4}", text):
            return
        if any(_date(order, True, text) for order in ("dmy", "mdy", "ymd")):
            self._short_year = f"{text!r} on line {line}"

    def settle(self) -> Reader:
        if self._short_year:
            raise ValueError(
                f"{self._short_year} has a two-digit year: pass --date-order dmy, mdy or ymd, "
                "and 69 to 99 will mean 1969 to 1999"
            )
        return super().settle()


class Numbers(Convention):
    def __init__(self, mark: str | None, *, delimiter: str | None) -> None:
        # Semicolons come from places where 1.234 is over a thousand. Elsewhere it is a fraction,
        # unless the column also holds a comma.
        readers = {m: partial(_number, m) for m in ([mark] if mark else [".", ","])}
        advice = "pass --decimal-mark . or --decimal-mark ,"
        super().__init__(readers, advice, usual=None if delimiter == ";" else ".")

    def observe(self, line: int, text: str) -> None:
        super().observe(line, text)
        if "," in text and _number(",", text):
            self._usual = None
