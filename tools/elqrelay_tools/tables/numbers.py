"""Numbers as people write them, and as spreadsheets damage them."""

import re
from decimal import Decimal
from functools import lru_cache, partial
from unicodedata import normalize

from elqrelay_tools.tables.cells import Number, Rounded
from elqrelay_tools.tables.conventions import Convention, Reader

_CURRENCY = (
    r"(?:[A-Z]{0,2}\$|[£¥\u20a0-\u20bf]|kr\.?|zł|Kč|Ft|lei|Fr\.|Rs\.?|USD|EUR|GBP|JPY|CNY|CHF|CAD"
    r"|AUD|NZD|SEK|NOK|DKK|PLN|CZK|HUF|RON|TRY|INR|BRL|MXN|ZAR|SGD|HKD|KRW|AED|ILS)"
)
_AMOUNT = re.compile(rf"^([-+(]?) ?({_CURRENCY}) ?| ?({_CURRENCY})(?=[-)]?$)")
_SCIENTIFIC = re.compile(r"[-+]?\d(?:[.,]\d+[eE]\+?|[eE]\+)(?:0?[5-9]|0?[1-9]\d)", re.A)
# Excel writes a number of twelve digits or more with only its first six.
_SHORTENED = re.compile(r"-?\d[.,]\d{4,5}E\+(?:1[1-9]|[2-9]\d)", re.A)


def is_rounded(text: str, *, amount: bool) -> bool:
    """Whether a spreadsheet has lost digits. An `amount`, unlike an id, may have an exponent."""
    if amount:
        return not isinstance(text, Number) and bool(_SHORTENED.fullmatch(text))
    return isinstance(text, Rounded) or bool(_SCIENTIFIC.fullmatch(text))


class Numbers(Convention):
    def __init__(self, mark: str | None, *, delimiter: str | None) -> None:
        # Semicolons come from places where 1.234 is over a thousand. Elsewhere it is a fraction,
        # unless the column also holds a comma.
        readers = {m: partial(_number, m, bool(mark)) for m in ([mark] if mark else [".", ","])}
        advice = "pass --decimal-mark . or --decimal-mark ,"
        super().__init__(readers, advice, usual=None if delimiter == ";" else ".")
        self._currency = ""

    def observe(self, line: int, text: str) -> None:
        if isinstance(text, Number) or text.isdigit():
            return
        super().observe(line, text)
        digits, currency = _without_currency(text)
        if currency and _number(".", True, text) != _number(",", True, text):
            self._usual = None  # €1.200 is seldom a little over one euro.
        if "," in text and _number(",", True, text):
            self._usual = None
        if currency and re.search(r"\d", digits):
            self._currency = self._currency or currency
            if currency != self._currency and not self.note:
                self.note = f"amounts in {self._currency} and {currency} all lose their currency"

    def settle(self) -> Reader:
        read = super().settle()
        return lambda text: _typed(text) if isinstance(text, Number) else read(text)


def _typed(number: Number) -> str | None:
    if number.value.isdigit():
        return number.value
    return _number(".", True, number.value)


def _without_currency(text: str) -> tuple[str, str]:
    if match := _AMOUNT.search(text):
        return text[: match.start()] + (match[1] or "") + text[match.end() :], match[2] or match[3]
    return text, ""


@lru_cache(maxsize=4096)
def _number(mark: str, stated: bool, text: str) -> str | None:
    if len(text) > 60:
        return None
    text, currency = _without_currency(normalize("NFKC", text).replace("\u2212", "-"))
    if mark == "," and not stated and currency in ("$", "£") and re.search(r",\d{3}\b", text):
        return None  # Those who write $1,200 mean over a thousand.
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
