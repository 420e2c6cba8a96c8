"""Tells which code page a file is in, or that its text does not show."""

import re
from collections.abc import Iterable, Sequence
from itertools import chain

from elqrelay_tools.tables import spelling

_WESTERN = "cp1252"
_LATIN = {
    _WESTERN: spelling.WESTERN,
    "cp1250": spelling.CENTRAL,
    "cp1254": spelling.TURKISH,
    "cp1257": spelling.BALTIC,
    "iso8859-2": spelling.CENTRAL,
}
_SELDOM = {"mac_roman": spelling.WESTERN, "cp850": spelling.WESTERN}  # offered, never chosen
_DETECTED = [*(f"cp{n}" for n in range(1250, 1258)), "cp932", "gb18030", "cp949", "cp950"]
_WORD = re.compile(rb"[A-Za-z\x80-\xff]{1,60}")
_SAMPLE_LINES = 2000
_SAMPLE_WORDS = 5000
_ENOUGH_WORDS = 4


class UnclearEncoding(ValueError):
    """Naming the encoding would settle it."""


def code_page(blocks: Iterable[bytes]) -> tuple[str, str]:
    """The code page of a file that is not Unicode, and a cell as it reads in that."""
    lines, words = _sample(blocks)
    odd = {
        page: {word for word in words if not usual.allows(word.decode(page, "replace"))}
        for page, usual in (_LATIN | _SELDOM).items()
    }
    # A detector has too little to go on in a short list of names, and often takes Western
    # European text for something rarer. So that commonest case is recognised by its spelling.
    if _stands_out(_WESTERN, words, odd):
        return _WESTERN, _example(*_telling(list(_LATIN), words, lines)[0], page=_WESTERN)
    guesses, sure = _detect(b"\n".join(lines))
    sure = sure and len(words) >= _ENOUGH_WORDS
    if sure and (
        _stands_out(guesses[0], words, odd) if guesses[0] in _LATIN else _not_latin(words)
    ):
        return guesses[0], _example(lines[0], page=guesses[0])

    ranked = sorted(odd, key=lambda page: len(odd[page]))
    likely = [
        page
        for page in ranked
        if len(odd[page]) <= len(words) / 2 and (page in _LATIN or page == ranked[0])
    ]
    pages = list(dict.fromkeys([*(likely or guesses[:3]), _WESTERN]))
    if len({b" ".join(words).decode(page, "replace") for page in pages}) == 1:
        pages += _SELDOM
    shown = _readings(pages, words, lines)
    raise UnclearEncoding(f"its code page is unclear ({shown}): save it as UTF-8")


def _readings(pages: Sequence[str], words: Sequence[bytes], lines: Sequence[bytes]) -> str:
    """What each code page makes of the cells on which they differ most."""
    places = _telling(pages, words, lines)
    readings: dict[str, str] = {}
    for page in pages:
        cells = dict.fromkeys(repr(_example(line, word, page=page)) for line, word in places)
        readings.setdefault(", ".join(cells), page)
    return "; ".join(f"{page} gives {text}" for text, page in readings.items())


def _telling(
    pages: Sequence[str], words: Sequence[bytes], lines: Sequence[bytes]
) -> list[tuple[bytes, bytes]]:
    """The three words on which the code pages differ most, each after its line."""
    telling = sorted(words, key=lambda word: -len({word.decode(p, "replace") for p in pages}))[:3]
    return [(next((line for line in lines if word in line), word), word) for word in telling]


def _sample(blocks: Iterable[bytes]) -> tuple[list[bytes], list[bytes]]:
    """The first lines that are not ASCII, and such words from the whole file."""
    lines: list[bytes] = []
    words: dict[bytes, None] = {}
    rest = b""
    for block in chain(blocks, [b"\n"]):
        *whole, rest = (rest[-1000:] + block).replace(b"\r", b"\n").split(b"\n")
        found = [line for line in whole if not line.isascii()]
        if len(rest) > 1000 and not rest.isascii():  # JSON can be all on one line.
            found.append(rest.rpartition(b'"')[0] or rest)
        lines += [line[:5000] for line in found[: _SAMPLE_LINES - len(lines)]]
        words |= dict.fromkeys(w for w in _WORD.findall(b" ".join(found)) if not w.isascii())
        if len(words) >= _SAMPLE_WORDS:
            break
    return [line for line in lines if not line.isascii()] or list(words), list(words)


def _stands_out(page: str, words: Sequence[bytes], odd: dict[str, set[bytes]]) -> bool:
    """Whether nearly all is well spelt in it, and every other reading is clearly worse."""
    if len(odd[page]) > len(words) // 10:
        return False
    for rival in _LATIN:
        differing = {w for w in words if w.decode(rival, "replace") != w.decode(page, "replace")}
        ours, theirs = differing & odd[page], differing & odd[rival]
        if differing and len(theirs - ours) <= 4 * len(ours - theirs):
            return False
    return True


def _not_latin(words: Sequence[bytes]) -> bool:
    """In a Latin script, most letters of a word with accents are ASCII all the same."""
    letters = b"".join(words)
    return sum(byte > 127 for byte in letters) > len(letters) / 2


def _detect(sample: bytes) -> tuple[list[str], bool]:
    """The likeliest code pages, and whether the first is well ahead."""
    from charset_normalizer import from_bytes

    guesses = list(from_bytes(sample, cp_isolation=_DETECTED, enable_fallback=False))
    if not guesses:
        return [], False
    best, *others = guesses
    ahead = all(g.chaos > best.chaos + 0.05 or g.coherence < best.coherence - 0.2 for g in others)
    return [guess.encoding for guess in guesses], ahead and best.chaos < 0.05


def _example(line: bytes, word: bytes = b"", *, page: str) -> str:
    cells = re.split(r'[,;\t|"]', line.decode(page, "replace"))
    wanted = word.decode(page, "replace")
    cell = next((cell for cell in cells if not cell.isascii() and wanted in cell), wanted).strip()
    return cell if len(cell) <= 40 else wanted or cell[:40]
