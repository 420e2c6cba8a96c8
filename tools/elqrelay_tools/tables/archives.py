"""Opens a file, and unpacks it if it is compressed."""

import bz2
import gzip
import io
import lzma
import re
import tempfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path, PurePosixPath
from typing import IO
from zipfile import BadZipFile, ZipFile

MAX_UNPACKED = 4 * 1024**3
ZIP = b"PK\x03\x04"

_MAX_LAYERS = 3
_TABLES = (".csv", ".tsv", ".xlsx", ".json", ".jsonl", ".ndjson")
_NOTE = re.compile(r"(read.?me|licen[cs]e)(\.(txt|md|pdf|html?))?", re.I)
_UNSUPPORTED = {
    rb"\xd0\xcf\x11\xe0": "an old .xls or a password-protected workbook: save it as .xlsx",
    rb"PK\x03\x04.{26}mimetype": "an OpenDocument file: save it as .xlsx or CSV",
    rb"7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd|.{257}ustar[\0 ]": (
        "an archive other than zip, gzip, bzip2 or xz: unpack it first"
    ),
}


@contextmanager
def unpacked(path: Path) -> Iterator[IO[bytes]]:
    """The content, in a file that can be read more than once."""
    with ExitStack() as stack:
        try:
            file: IO[bytes] = stack.enter_context(path.open("rb"))
        except OSError as error:
            raise ValueError(f"cannot be read ({error.strerror})") from None
        if not file.seekable():
            file = _copy(file, stack.enter_context(tempfile.TemporaryFile()))
        for _ in range(_MAX_LAYERS):
            try:
                content = _content(file)
                if content is None:
                    break
                with content:
                    file = _copy(content, stack.enter_context(tempfile.TemporaryFile()))
            except (BadZipFile, EOFError, OSError, lzma.LZMAError, zlib.error) as error:
                raise ValueError(
                    f"is not a readable workbook or archive ({error}): it may be cut short"
                ) from None
        yield file


def start_of(file: IO[bytes], size: int) -> bytes:
    file.seek(0)
    start = file.read(size)
    file.seek(0)
    return start


def _content(file: IO[bytes]) -> IO[bytes] | io.BufferedIOBase | None:
    start = start_of(file, 512)
    for signature, what in _UNSUPPORTED.items():
        if re.match(signature, start, re.S):
            raise ValueError(f"is {what}")
    if start.startswith(b"\x1f\x8b"):
        return gzip.GzipFile(fileobj=file, mode="rb")
    if re.match(rb"BZh\d1AY", start):
        return bz2.BZ2File(file)
    if start.startswith(b"\xfd7zXZ"):
        return lzma.LZMAFile(file)
    return _member(ZipFile(file)) if start.startswith(ZIP) else None


def _member(archive: ZipFile) -> IO[bytes] | None:
    """The one table in a zip file, or None if the zip file is itself a workbook."""
    if "[Content_Types].xml" in archive.namelist():
        return None
    names = [
        name
        for name in archive.namelist()
        if not name.endswith("/") and not PurePosixPath(name).name.startswith(".")  # macOS's own
    ]
    beside_notes = [name for name in names if not _NOTE.fullmatch(PurePosixPath(name).name)]
    if len(beside_notes) == 1 and beside_notes[0].lower().endswith(_TABLES):
        names = beside_notes
    if len(names) != 1:
        listed = ", ".join(map(repr, names[:10]))
        raise ValueError(f"holds {len(names)} files ({listed}): unpack the one to import")
    member = archive.getinfo(names[0])
    _check_size(member.file_size)
    if member.flag_bits & 1:
        raise ValueError("is protected by a password: unpack it first")
    try:
        return archive.open(member)
    except NotImplementedError:
        raise ValueError("is compressed in an unusual way: unpack it first") from None


def _copy(source: IO[bytes] | io.BufferedIOBase, target: IO[bytes]) -> IO[bytes]:
    while block := source.read(2**20):
        target.write(block)
        _check_size(target.tell())
    return target


def _check_size(size: int) -> None:
    if size > MAX_UNPACKED:
        raise ValueError(f"unpacks to more than {MAX_UNPACKED // 1024**3} GB: unpack it first")
