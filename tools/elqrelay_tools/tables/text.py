"""From a file's bytes to its text."""

import codecs
import io
import re
from collections.abc import Iterator
from pathlib import Path
from typing import IO

from elqrelay_tools.tables.archives import start_of
from elqrelay_tools.tables.code_pages import code_page

BLOCK = 2**18
LONGEST_ROW = 4_000_000

# UTF-32's mark comes first because it begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)


def read_text(path: Path | str, encoding: str | None = None) -> str:
    """A file's text, with plain line feeds. Raises ValueError if it cannot be read for certain."""
    try:
        return "".join(decode(io.BytesIO(Path(path).read_bytes()), encoding)[0])
    except OSError as error:
        raise ValueError(f"{path}: cannot be read ({error.strerror})") from None
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


def decode(file: IO[bytes], encoding: str | None = None) -> tuple[Iterator[str], str | None]:
    """The text in blocks, and a note for the user if its encoding had to be inferred."""
    note = None
    start = start_of(file, 4096)
    marked = next((name for mark, name in _MARKS if start.startswith(mark)), None)
    encoding = marked or encoding or _unmarked_utf16(start) or _unmarked_utf8(file)
    if encoding is None:
        encoding, example = code_page(_blocks(file))
        note = f"Read as {encoding}, which gives {example!r}"
    try:
        "".encode(encoding)
    except LookupError:
        raise ValueError(f"{encoding!r} is not an encoding; an example is cp1252") from None
    if not marked and (name := codecs.lookup(encoding).name) in ("utf-16", "utf-32"):
        encoding = f"{name}-{'be' if start.startswith(bytes(1)) else 'le'}"
    return _tidied(_decoded(file, encoding)), note


def _blocks(file: IO[bytes]) -> Iterator[bytes]:
    file.seek(0)
    while block := file.read(BLOCK):
        yield block


def _decoded(file: IO[bytes], encoding: str) -> Iterator[str]:
    try:
        yield from codecs.iterdecode(_blocks(file), encoding)
    except UnicodeDecodeError:
        line = 1
        for text in codecs.iterdecode(_blocks(file), encoding, "replace"):
            sound, damage, _ = text.partition("\ufffd")
            line += sound.count("\n")
            if damage:
                break
        raise ValueError(f"line {line} is not valid {encoding}: save the file as UTF-8") from None


def _tidied(blocks: Iterator[str]) -> Iterator[str]:
    held = ""  # What these characters mean depends on what follows them.
    for number, block in enumerate(blocks):
        text = held + block if number else block.lstrip("\ufeff")
        end = max(len(text.rstrip("\r\n\0\x1a")), len(text) - 2**18)
        held = text[end:]
        yield _tidy(text[:end])
    yield _tidy(held.rstrip("\x1a\0"))  # DOS tools end with Ctrl-Z.


def _tidy(text: str) -> str:
    text = re.sub(r"\r\r?\n|\r", "\n", text) if "\r" in text else text
    text = text.replace("\n\ufeff", "\n")  # Files that were joined keep a byte-order mark each.
    if "\0" in text:  # Fixed-width exports pad their cells with it.
        text = re.sub(r'(?<!\0)\0+(?=[,;\t|"\n])', "", text)
    if "\0" in text:
        raise ValueError("is not a text file: save it as UTF-8")
    return text


def _unmarked_utf16(start: bytes) -> str | None:
    # Every ASCII character has a zero byte, on the same side of the pair.
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) // 8:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _unmarked_utf8(file: IO[bytes]) -> str | None:
    # Mostly UTF-8 means damaged UTF-8: any code page would garble the rest.
    damaged = beyond_ascii = 0
    for text in codecs.iterdecode(_blocks(file), "utf-8", "surrogateescape"):
        beyond_ascii += len(text) - len(text.encode("ascii", "ignore"))
        damaged += len(text.encode(errors="replace")) - len(text.encode(errors="ignore"))
    return "utf-8" if beyond_ascii >= 2 * damaged else None
