"""Cuts rows into request bodies that Eloqua will take."""

import io
import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from itertools import islice

MAX_BYTES = 30_000_000  # Eloqua's limit is 32 MB, and past it the answer is a misleading 404.
_AT_ONCE = 1000  # Encoding rows one by one is several times slower.

Row = Mapping[str, object]


@dataclass(frozen=True)
class Upload:
    body: bytes
    rows: int


def uploads(rows: Iterable[Row], max_rows: int | None = None) -> Iterator[Upload]:
    """One buffer holds each body in turn, if the caller lets go of it before asking for the next.

    A new buffer for each would fragment the heap, and memory would creep up in a long import.
    """
    source = iter(rows)
    body = io.BytesIO()
    while True:
        body.seek(0)
        count = 0
        for part, part_rows in _parts(islice(source, max_rows)):
            if body.tell() + len(part) + 2 > MAX_BYTES:
                yield _upload(body, count)
                body.seek(0)
                count = 0
            body.write(b"," if count else b"[")
            body.write(part)
            count += part_rows
        if not count:
            return
        yield _upload(body, count)


def _upload(body: io.BytesIO, rows: int) -> Upload:
    body.write(b"]")
    body.truncate()
    return Upload(body.getvalue(), rows)  # This shares the buffer, where a join would copy it.


def _parts(rows: Iterator[Row]) -> Iterator[tuple[bytes, int]]:
    # Each row is copied, since a caller may fill the same dictionary again for the next.
    while some := list(map(dict, islice(rows, _AT_ONCE))):
        yield from _encoded(some)


def _encoded(rows: Sequence[Row]) -> Iterator[tuple[bytes, int]]:
    part = _encode(rows).encode()[1:-1]
    if len(part) + 2 <= MAX_BYTES:
        yield part, len(rows)
    elif len(rows) == 1:
        raise ValueError(f"A row of {len(part):,} bytes is too large for Eloqua")
    else:
        yield from _encoded(rows[: len(rows) // 2])
        yield from _encoded(rows[len(rows) // 2 :])


def _text(value: object) -> str:
    if isinstance(value, date | Decimal):
        return str(value)
    raise TypeError(f"A row cannot hold a {type(value).__name__}")


_encode = json.JSONEncoder(
    ensure_ascii=False, allow_nan=False, separators=(",", ":"), default=_text
).encode
