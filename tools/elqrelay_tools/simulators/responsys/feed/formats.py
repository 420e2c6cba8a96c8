"""The options of an Export Feed Data job, and the files that they make of a type's events."""

import io
import random
import zipfile
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from .layouts import COLUMNS, Event, row


@dataclass(frozen=True)
class Format:
    separator: str = ","
    quote: str = '"'
    header: bool = True
    encoding: str = "utf-8"
    zipped: bool = False
    encrypted: bool = False
    ready: str | None = None
    extra_columns: Sequence[str] = ()

    def files(self, stem: str, type: str, events: Sequence[Event]) -> dict[str, bytes]:
        extras = ["extra"] * len(self.extra_columns)
        lines = [self._line([*COLUMNS[type], *self.extra_columns])] if self.header else []
        lines += (self._line(row(event) + extras) for event in events)
        name, data = f"{stem}.txt", "".join(lines).encode(self.encoding)
        if self.zipped:
            name, data = f"{name}.zip", _zipped(name, data)
        if self.encrypted:
            name, data = f"{name}.gpg", _like_pgp(data)
        ready = {f"{stem}.{self.ready}": str(len(events)).encode()} if self.ready else {}
        return {name: data} | ready

    def _line(self, values: Iterable[str]) -> str:
        """With no quote nothing is escaped, so a separator in a value spoils its row."""
        quote = self.quote
        quoted = (quote + value.replace(quote, quote * 2) + quote for value in values)
        return self.separator.join(quoted) + "\n"


def _zipped(name: str, data: bytes) -> bytes:
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(name, data)
    return buffer.getvalue()


def _like_pgp(data: bytes) -> bytes:
    """The framing of RFC 4880's session key packet and data packet, around noise."""
    noise = random.Random(data).randbytes
    session_key = b"\x85\x01\x0c\x03" + noise(8) + b"\x01\x08\x00" + noise(256)
    body = b"\x01" + noise(len(data) + 40)
    return session_key + b"\xd2\xff" + len(body).to_bytes(4) + body
