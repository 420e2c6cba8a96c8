"""From a file's bytes to its text."""

import codecs
import re
from pathlib import Path

# UTF-32's mark comes first because it begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_CODE_PAGES = [*(f"cp{n}" for n in range(1250, 1258)), "cp932", "gb18030", "cp949", "cp950"]
_WESTERN_ALPHABETS = (
    "äöüßé",  # German
    "àâæçéèêëîïôœùûüÿ",  # French
    "áéíñóúüàèòçïºª",  # Spanish, Catalan and Italian, but for a final ì or ù
    "áàâãçéêíóôõúºª",  # Portuguese
    "åäæöøé",  # Nordic
    "áæðéíóöúýþ",  # Icelandic
)
# What the Central European č, ő, ć and ě turn into, in places where no Western word has them.
_MISREAD = re.compile(r"è[aeiou]|õ(?!e)|iæ$|ì.")
_TYPOGRAPHY = "\xa0\xad\u2018\u2019\u201c\u201d\u201e\u2013\u2014\u2026\xb4"
_SIGNS = "€£¥§©®™°±«»¿¡·•½¼¾²\xd7"
_SAMPLE_LINES = 2000


class UnclearEncoding(ValueError):
    """Naming the encoding would settle it."""


def read_text(path: Path | str, encoding: str | None = None) -> str:
    """A file's text, with plain line feeds. Raises ValueError if it cannot be read for certain."""
    try:
        return decode(read_bytes(path), encoding)[0]
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


def read_bytes(path: Path | str) -> bytes:
    try:
        return Path(path).read_bytes()
    except OSError as error:
        raise ValueError(f"cannot be read ({error.strerror})") from None


def decode(data: bytes, encoding: str | None = None) -> tuple[str, str | None]:
    """The text, and a note for the user if its encoding had to be inferred."""
    note = None
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    encoding = marked or encoding or _unmarked_unicode(data)
    if encoding is None:
        encoding = _code_page(data)
        note = f"Read as {encoding}, which gives {_example(data, encoding)!r}"
    try:
        text = data.decode(encoding)
    except LookupError:
        raise ValueError(f"{encoding!r} is not an encoding; an example is cp1252") from None
    except UnicodeDecodeError as error:
        line = data[: error.start].decode(encoding, "replace").count("\n") + 1
        raise ValueError(f"line {line} is not valid {encoding}: save the file as UTF-8") from None
    # Files that were joined keep a byte-order mark each, and DOS tools end with Ctrl-Z.
    text = re.sub(r"\r\r?\n|\r", "\n", text) if "\r" in text else text
    text = text.lstrip("\ufeff").replace("\n\ufeff", "\n").rstrip("\x1a\0")
    if "\0" in text:  # Fixed-width exports pad their cells with it.
        text = re.sub(r'(?<!\0)\0+(?=[,;\t|"\n])', "", text)
    if "\0" in text:
        raise ValueError("is not a text file: save it as UTF-8")
    return text, note


def _unmarked_unicode(data: bytes) -> str | None:
    # In UTF-16, every ASCII character has a zero byte, on the same side of the pair.
    start = data[:4096]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) // 8:
        return "utf-16-be" if even > odd else "utf-16-le"
    try:
        data.decode()
    except UnicodeDecodeError:
        # Mostly UTF-8 means damaged UTF-8: any code page would garble the rest.
        loose = data.decode(errors="replace")
        damaged = loose.count("\ufffd")
        sound = len(loose) - len(loose.encode("ascii", "ignore")) - damaged
        return "utf-8" if sound >= damaged else None
    return "utf-8"


def _code_page(data: bytes) -> str:
    sample = b"\n".join([line for line in data.splitlines() if not line.isascii()][:_SAMPLE_LINES])
    # A detector has too little to go on in a short list of names, and often takes Western
    # European text for something rarer. So that commonest case is recognised by its spelling.
    if _spelt_western(sample.decode("cp1252", "replace")):
        return "cp1252"

    from charset_normalizer import from_bytes

    guesses = list(from_bytes(sample, cp_isolation=_CODE_PAGES, enable_fallback=False))
    if guesses and guesses[0].chaos < 0.05 and guesses[0].encoding != "cp1252":
        best, *others = guesses
        if all(g.chaos > best.chaos + 0.05 or g.coherence < best.coherence - 0.2 for g in others):
            return best.encoding
    names = dict.fromkeys([*(guess.encoding for guess in guesses[:3]), "cp1252", "mac_roman"])
    readings = ", ".join(f"{name} gives {_example(data, name)!r}" for name in names)
    raise UnclearEncoding(f"its code page is unclear ({readings}): save it as UTF-8")


def _spelt_western(text: str) -> bool:
    text = re.sub(f"[{_TYPOGRAPHY}]", " ", text.lower())
    words = re.findall(r"[a-z]*(?:[^\x00-\x7f][a-z]*)+", re.sub("[a-z]{40,}", "a", text))
    return all(map(_western_word, set(words)))


def _western_word(word: str) -> bool:
    letters = word.lstrip("¿¡«").rstrip("®™©»²°")
    if len(letters) <= 1:
        return letters in _SIGNS or any(letters in alphabet for alphabet in _WESTERN_ALPHABETS)
    if (
        re.search(r"[^a-z]{3}", letters)
        or not re.search("[a-z]", letters)
        or _MISREAD.search(letters)
    ):
        return False
    accents = set(re.findall(r"[^a-z]", re.sub("[ìù]$", "", letters)))
    return any(accents <= set(alphabet) for alphabet in _WESTERN_ALPHABETS)


def _example(data: bytes, encoding: str) -> str:
    line = next(line for line in data.splitlines() if not line.isascii())
    cells = re.split(r'[,;\t|"]', line.decode(encoding, "replace"))
    return next((cell for cell in cells if not cell.isascii()), "").strip()[:40]
