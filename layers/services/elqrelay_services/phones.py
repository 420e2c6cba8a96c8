"""Mobile numbers as people type them. phonenumbers loads on first use, since few steps need it."""

import re
import unicodedata
from typing import TYPE_CHECKING, Annotated

from pydantic import AfterValidator, Field

from elqrelay import Choices, Reject

if TYPE_CHECKING:
    from phonenumbers import PhoneNumber

MAX_LENGTH = 50


def countries() -> list[str]:
    import phonenumbers

    return sorted(phonenumbers.SUPPORTED_REGIONS)


def _country(code: str) -> str:
    if code and code.upper() not in countries():
        raise ValueError("Use a country's two-letter ISO code, such as US, GB or DE")
    return code.upper()


Country = Annotated[
    str,
    AfterValidator(_country),
    Choices(lambda typed, on: countries()),
    Field(
        title="Default country",
        description="Such as US or GB. Without one, each number needs its + and country code.",
    ),
]


def mobile_columns(typed: str, country: str) -> dict[str, str]:
    """The number as Responsys stores it. It raises `Reject` sooner than text a stranger."""
    from phonenumbers import PhoneNumberFormat, format_number, region_code_for_number

    number = _read(_tidy(typed), country)
    return {
        "MOBILE_NUMBER_": format_number(number, PhoneNumberFormat.E164).removeprefix("+"),
        "MOBILE_COUNTRY_": region_code_for_number(number) or "",
    }


def _tidy(typed: str) -> str:
    if len(typed) > MAX_LENGTH:
        raise Reject(f"The mobile number is longer than {MAX_LENGTH} characters")
    # Phones wrap a copied number in invisible direction marks, and spreadsheets prefix a quote.
    visible = (each for each in typed if unicodedata.category(each) != "Cf")
    text = unicodedata.normalize("NFKC", "".join(visible)).strip().removeprefix("'")
    if not text:
        raise Reject("There is no mobile number")
    if not re.fullmatch(r"\(?\+?[\d\s()./\u2010-\u2015\u2212-]+", text):
        raise Reject("The mobile number holds words, an extension or a second number")
    return text


def _read(text: str, country: str) -> "PhoneNumber":
    digits = re.sub(r"\D", "", text)
    if "+" in text:
        number = _valid(text, "")
    elif number := _valid(text, country):
        # Punctuation shows how a number was meant. Bare digits may just have lost their plus.
        foreign = _valid(f"+{digits}", "") if text == digits else None
        if foreign and foreign != number and _is_mobile(foreign):
            raise Reject(
                f"The mobile number is ambiguous: it could be in {country}, "
                f"or start with the country code +{foreign.country_code}"
            )
    elif digits.startswith("00"):
        number = _valid(f"+{digits[2:]}", "")
    elif not country or _valid(f"+{digits}", ""):
        raise Reject("The mobile number is ambiguous: write it with + and its country code")
    if not number:
        raise Reject("The mobile number is not a valid number")
    if not _is_mobile(number):
        raise Reject("The number is not a mobile phone's")
    return number


def _valid(text: str, country: str) -> "PhoneNumber | None":
    from phonenumbers import NumberParseException, is_valid_number, parse

    try:
        number = parse(text, country or None)
    except NumberParseException:
        return None
    return number if is_valid_number(number) and not number.extension else None


def _is_mobile(number: "PhoneNumber") -> bool:
    from phonenumbers import PhoneNumberType, number_type, region_code_for_number

    kinds = (PhoneNumberType.MOBILE, PhoneNumberType.FIXED_LINE_OR_MOBILE)
    # Satellite phones belong to no country, and Responsys skips a member who has none.
    return number_type(number) in kinds and region_code_for_number(number) != "001"
