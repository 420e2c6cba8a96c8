"""Whole numbers as people type them into the app's own forms."""

import re

from elqrelay.installs.configuring import InvalidSettings

_PLAIN_WORDS = {"Input should be a valid integer": "Enter a whole number in each box"}


def whole_number(text: str) -> int | str | None:
    """Text that is no number stays as it is, for its model to refuse."""
    digits = re.fullmatch(r"[0-9]{1,12}|[0-9]{1,3}(,[0-9]{3}){1,3}", text.strip())
    return int(digits[0].replace(",", "")) if digits else text.strip() or None


def wording(error: InvalidSettings) -> dict[str, str]:
    """Each input's problem."""
    return {at[0]: _PLAIN_WORDS.get(text, text) for at, text in error.problems.items()}
