"""Files that appear whole or not at all."""

import csv
import json
import os
import tempfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

from elqrelay.spreadsheets import guard


def write_csv(
    target: Path | TextIO,
    header: Sequence[str],
    rows: Iterable[Sequence[object]],
    *,
    raw: bool = False,
) -> int:
    """Write UTF-8 CSV and return the number of rows. No cell becomes a formula unless `raw`."""

    def cells(row: Sequence[object]) -> list[str]:
        texts = ["" if cell is None else str(cell) for cell in row]
        return texts if raw else list(map(guard, texts))

    count = 0
    with _whole(target) as file:
        writer = csv.writer(file)
        writer.writerow(cells(header))
        for row in rows:
            writer.writerow(cells(row))
            count += 1
    return count


def write_json_lines(target: Path | TextIO, rows: Iterable[Mapping[str, object]]) -> int:
    encode = json.JSONEncoder(ensure_ascii=False, default=str).encode
    count = 0
    with _whole(target) as file:
        for row in rows:
            file.write(encode(row) + "\n")
            count += 1
    return count


@contextmanager
def _whole(target: Path | TextIO) -> Iterator[TextIO]:
    """A file that takes the target's name only if the block ends well."""
    if not isinstance(target, Path):
        yield target
        return
    if target.exists() and not target.is_file():  # A device or a pipe cannot be replaced.
        with target.open("w", encoding="utf-8", newline="") as file:
            yield file
        return
    target = target.resolve()
    try:
        handle, partial = tempfile.mkstemp(".partial", f".{target.name}.", target.parent)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(target)) from None
    try:
        with open(handle, "w", encoding="utf-8", newline="") as file:
            yield file
            file.flush()
            os.fsync(handle)
        os.replace(partial, target)
    finally:
        Path(partial).unlink(missing_ok=True)
