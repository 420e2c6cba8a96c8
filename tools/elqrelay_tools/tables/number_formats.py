"""A number as Excel shows it, for the formats that lay out a postcode, a phone number or an id.

Formats for amounts, with decimals, grouped thousands, percentages, fractions or exponents, add or
hide digits or depend on the locale. They give the plain number, as does any that would round it.
"""

import operator
import re
from decimal import Decimal
from functools import lru_cache

_TOKEN = re.compile(r'"[^"]*"?|\[[^\]]*\]|[\\_*].|general|.', re.I | re.S)
_CONDITION = re.compile(r"\[(<=|>=|<>|<|>|=) *(-?\d+(?:\.\d+)?)\]")
_COMPARISONS = {
    "<": operator.lt,
    "<=": operator.le,
    "=": operator.eq,
    "<>": operator.ne,
    ">=": operator.ge,
    ">": operator.gt,
}
_PADDING = {"0": "0", "#": "", "?": ""}
_OF_AMOUNTS = {",", "%", "E", "e"}


def shown(number: str, style: str) -> str:
    """`number` is plain digits, with or without a decimal point."""
    if style == "General" or number.startswith("-"):
        return number
    tokens = _section(Decimal(number), _sections(style))
    if _OF_AMOUNTS.intersection(tokens) or tokens.count(".") > 1 or {"/", "?"} <= set(tokens):
        return number
    if any(map(_is_whole_number, tokens)):
        return "".join(number if _is_whole_number(t) else _literal(t) for t in tokens).strip()
    point = tokens.index(".") if "." in tokens else len(tokens)
    whole, _, fraction = number.partition(".")
    before, after = tokens[:point], tokens[point + 1 :]
    if not _PADDING.keys() & before or len(fraction) > sum(t in _PADDING for t in after):
        return number
    if after and before.count("0") <= len(whole):  # It pads nothing, and would give an id decimals.
        return number
    digits = iter(fraction)
    decimals = "".join(next(digits, _PADDING[t]) if t in _PADDING else _literal(t) for t in after)
    text = _laid_out(whole.lstrip("0"), before) + ("." if point < len(tokens) else "") + decimals
    return text.strip() if re.search(r"\d", text) else number


@lru_cache(maxsize=256)
def _sections(style: str) -> list[list[str]]:
    sections: list[list[str]] = [[]]
    for token in _TOKEN.findall(style):
        if token == ";":
            sections.append([])
        else:
            sections[-1].append(token)
    return sections


def _section(number: Decimal, sections: list[list[str]]) -> list[str]:
    """They are for positive numbers, negative ones and zero, unless they have conditions."""
    conditions = [next(filter(None, map(_CONDITION.fullmatch, s)), None) for s in sections]
    if not any(conditions):
        return sections[2] if number == 0 and len(sections) > 2 else sections[0]
    for tokens, condition in zip(sections, conditions, strict=True):
        if not condition or _COMPARISONS[condition[1]](number, Decimal(condition[2])):
            return tokens
    return []


def _laid_out(digits: str, tokens: list[str]) -> str:
    """Digits fill the places from the right, and the first place takes all that are left."""
    first = next(i for i, token in enumerate(tokens) if token in _PADDING)
    parts = []
    for i, token in reversed(list(enumerate(tokens))):
        if token in _PADDING:
            parts.append((digits if i == first else digits[-1:]) or _PADDING[token])
            digits = digits[:-1]
        else:
            parts.append(_literal(token))
    return "".join(reversed(parts))


def _is_whole_number(token: str) -> bool:
    return token.lower() in ("general", "@")


def _literal(token: str) -> str:
    if token.startswith("[$"):  # A currency sign and a locale, as in [$€-407] or [$-409].
        return token[2:-1].partition("-")[0]
    if token[0] in "[_*":  # A colour, a condition or spacing.
        return ""
    return token[1:] if token[0] == "\\" else token.strip('"')
