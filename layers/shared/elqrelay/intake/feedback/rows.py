"""Reads one event file as a stream, from its start or from any place that it has reached."""

import codecs
import csv
import io
import re
import time
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC, datetime
from functools import lru_cache
from typing import IO, NamedTuple

from elqrelay.store.environment import DAY
from elqrelay.store.events import Type

MAX_BYTES = 2 * 1024**3  # unpacked. A zip file is unpacked from its start each time it is resumed
MAX_LINE = 100_000
MAX_LINES_A_ROW = 30
JOB = "In the Export Feed Data job in Responsys,"

_COLUMNS = (
    *("EVENT_CAPTURED_DT", "EVENT_STORED_DT", "CAMPAIGN_ID", "LIST_ID", "RIID"),
    *("EMAIL", "REASON", "BOUNCE_TYPE", "CAMPAIGN_NAME"),
)
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_TIME = re.compile(r"(\d\d?)-([a-z]{3})-(\d{4}) (\d\d):(\d\d):(\d\d)", re.A)
_ISO_TIME = re.compile(r"\d{4}-\d\d-\d\d[ t]\d\d:\d\d:\d\d", re.A)


class BadFile(Exception):
    """The message names the cause and the cure, and quotes no row."""


class Row(NamedTuple):
    type: Type
    at: int
    stored_at: int
    campaign: str  # its id, which is empty for an event that no message led to
    list: str
    riid: str
    address: str
    reason: str
    campaign_name: str


class Rows:
    """Iterating gives each row, or None for one that is corrupt."""

    def __init__(self, file: IO[bytes], type: Type, place: str = "") -> None:
        self._type = type
        self._latest = time.time() + DAY
        self._ahead: list[str] = []
        try:
            data = _unpacked(file)
            self._text = io.TextIOWrapper(data, _encoding(data), errors="replace", newline="")
            self._read_header()
            if place:
                self._text.seek(int(place))
        except (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError):
            raise _damaged() from None

    @property
    def place(self) -> str | None:
        """Where to go on from, after the latest row. Some rows have no such place."""
        return None if self._ahead else str(self._text.tell())

    def __iter__(self) -> Iterator[Row | None]:
        while line := self._line():
            if line.strip():
                cells = self._cells(line) or self._over_several_lines(line)
                yield self._row(cells) if cells else None

    def _line(self) -> str:
        if self._ahead:
            return self._ahead.pop(0)
        try:
            return self._text.readline(MAX_LINE)
        except (zipfile.BadZipFile, zlib.error, EOFError):
            raise _damaged() from None

    def _read_header(self) -> None:
        while (line := self._line().removeprefix("\ufeff")).isspace():
            pass
        self._quote = "'" if line.startswith("'") else '"'
        self._separator = max(",;\t|", key=line.count)
        names = [name.strip().upper() for name in self._split(line) or ()]
        self._width = len(names)
        self._places = [names.index(name) if name in names else -1 for name in _COLUMNS]
        if not line:  # there were no events
            return
        if len(set(names) & set(_COLUMNS)) < 2:  # one can be a value, such as Email
            raise BadFile(
                f"It has no header. {JOB} tick Insert column header as first line, "
                "and choose a comma, semicolon, tab or bar between fields"
            )
        needed = ["EVENT_CAPTURED_DT", "CAMPAIGN_ID"]
        needed += ["CAMPAIGN_NAME"] if self._type == Type.LAUNCH_STATE else ["RIID"]
        needed += ["BOUNCE_TYPE"] if self._type == Type.BOUNCE else []
        if missing := [name for name in needed if name not in names]:
            raise BadFile(f"It has no column {missing[0]}, which every {self._type} file has")

    def _split(self, text: str) -> list[str] | None:
        with suppress(csv.Error, StopIteration):
            options = {"delimiter": self._separator, "quotechar": self._quote}
            return next(csv.reader([text], strict=True, **options))  # type: ignore[arg-type]
        return None

    def _cells(self, line: str) -> list[str] | None:
        """A job that does not escape its quotes still puts its separators in the right places."""
        if (cells := self._split(line)) is None:
            bare, quote = line.rstrip("\r\n"), self._quote
            is_enclosed = bare.startswith(quote) and bare.endswith(quote)
            cells = bare[1:-1].split(quote + self._separator + quote) if is_enclosed else []
            if not bare.startswith(quote) and bare.count(quote) % 2 == 0:
                cells = bare.split(self._separator)
        return cells if len(cells) == self._width else None

    def _over_several_lines(self, first: str) -> list[str] | None:
        """A quote that was never closed must not swallow the good rows after it."""
        lines = [first]
        while first.count(self._quote) % 2 and len(lines) < MAX_LINES_A_ROW:
            if not (line := self._line()):
                break
            lines.append(line)
            if (alone := self._cells(line)) and self._row(alone):
                break
            if len(cells := self._split("".join(lines)) or []) == self._width:
                return cells
        self._ahead[:0] = lines[1:]
        cells = first.rstrip("\r\n").split(self._separator)  # a lone quote, in a job that uses none
        return cells if len(cells) == self._width and not first.startswith(self._quote) else None

    def _row(self, cells: list[str]) -> Row | None:
        cells.append("")  # for the columns that it lacks
        captured, stored, campaign, list, riid, address, reason, bounce, name = (
            cells[place].strip() for place in self._places
        )
        at, type = _moment(captured), self._type
        if type == Type.BOUNCE and bounce[:1].upper() != "H":
            type = Type.SOFT_BOUNCE
        is_sound = (
            0 < at < self._latest
            and all(_is_id(each) for each in (campaign, list, riid) if each)
            and (riid or address or type == Type.LAUNCH_STATE)
            and (type != Type.SOFT_BOUNCE or bounce[:1].upper() == "S")
        )
        ids = campaign.lstrip("0"), list.lstrip("0"), riid.lstrip("0")
        address = "" if "\ufffd" in address else address  # its profile will have it
        return Row(type, at, _moment(stored), *ids, address, reason, name) if is_sound else None


def _is_id(text: str) -> bool:
    return text.isascii() and text.isdecimal() and len(text) < 30


@lru_cache(4096)
def _moment(text: str) -> int:
    """0 for what is not a time."""
    with suppress(ValueError, OverflowError):
        if found := _TIME.fullmatch(text.lower()):
            day, month, year, *clock = found.groups()
            hour, minute, second = map(int, clock)
            date = int(year), _MONTHS.index(month) + 1, int(day)
            return int(datetime(*date, hour, minute, second, tzinfo=UTC).timestamp())
        if _ISO_TIME.match(text.lower()):
            at = datetime.fromisoformat(text)
            return int(at.replace(tzinfo=at.tzinfo or UTC).timestamp())
    return 0


def _unpacked(file: IO[bytes]) -> IO[bytes]:
    size = file.seek(0, io.SEEK_END)
    if _start(file).startswith(b"PK"):
        archive = zipfile.ZipFile(file)
        members = [m for m in archive.infolist() if not (m.is_dir() or "__MACOSX/" in m.filename)]
        if len(members) != 1:
            raise BadFile(f"It is a zip of {len(members)} files. Unpack it, and load each")
        if members[0].flag_bits & 1:
            raise _encrypted()
        size, file = members[0].file_size, archive.open(members[0])
    if size > MAX_BYTES:
        raise BadFile(
            f"It is larger than {MAX_BYTES // 1024**3} GB unpacked. {JOB} "
            "choose a more frequent schedule"
        )
    start = _start(file)
    # A binary PGP message begins with a packet that holds its key.
    if start.startswith(b"-----BEGIN PGP") or start[:1] in b"\x84 \x85 \x8c \xc1 \xc3".split():
        raise _encrypted()
    if start.startswith(b"\x1f\x8b"):
        raise BadFile("It is a gzip file. Unpack it first")
    return file


def _start(file: IO[bytes]) -> bytes:
    file.seek(0)
    start = file.read(16)
    file.seek(0)
    return start


def _encoding(file: IO[bytes]) -> str:
    """The columns that matter are ASCII, so any other single-byte set reads well enough."""
    start = _start(file)
    if marked := next((name for mark, name in _MARKS if start.startswith(mark)), None):
        return marked
    return {0: "utf-16-be", 1: "utf-16-le"}.get(start.find(0), "utf-8")


def _encrypted() -> BadFile:
    return BadFile(f"It is encrypted. {JOB} choose no encryption: SFTP protects it on the way")


def _damaged() -> BadFile:
    return BadFile("It is a zip file that is damaged or cut short. Have it written or copied again")
