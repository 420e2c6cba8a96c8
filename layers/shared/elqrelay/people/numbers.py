"""One mobile number, however a list has written it. phonenumbers loads on first use."""

import re
from dataclasses import dataclass, field
from typing import Self


@dataclass(frozen=True)
class Number:
    """`digits` is the international form without its plus, which is how the app writes it."""

    digits: str
    country: str = field(compare=False)
    national: tuple[str, ...] = field(compare=False)  # without its prefix, and with it

    @classmethod
    def read(cls, text: str | None, *countries: str | None) -> Self | None:
        """The number that `text` is in the first of these countries to have one, or else abroad."""
        import phonenumbers as phones

        text = (text or "").strip()
        regions = [each.strip().upper() for each in countries if each]
        abroad = "+" + re.sub(r"\D", "", text).removeprefix("00")
        for written, region in [*((text, region) for region in regions), (abroad, None)]:
            try:
                parsed = phones.parse(written, region)
            except phones.NumberParseException:
                continue
            if phones.is_valid_number(parsed) and not parsed.extension:
                bare = phones.national_significant_number(parsed)
                dialled = phones.format_number(parsed, phones.PhoneNumberFormat.NATIONAL)
                return cls(
                    f"{parsed.country_code}{bare}",
                    phones.region_code_for_number(parsed) or "",
                    (bare, re.sub(r"\D", "", dialled)),
                )
        return None

    @classmethod
    def for_certain(cls, text: str, country: str) -> Self | None:
        """For a number that is to be written. Many a national one is also valid in some country."""
        number = cls.read(text, country)
        is_international = re.fullmatch(
            r"\W*(\+|00).*" if country else r"\W*(\+|00).*|\d{11,}", text
        )
        return number if is_international or (number and number._is_dialled_in(country)) else None

    def _is_dialled_in(self, country: str) -> bool:
        import phonenumbers as phones

        code = phones.country_code_for_region(country.upper())
        return bool(code) and self.digits.startswith(str(code))

    @property
    def forms(self) -> list[str]:
        return list(dict.fromkeys([self.digits, f"+{self.digits}", *self.national]))

    def is_written_as(self, text: str | None, country: str | None = None) -> bool:
        """National digits with no country beside them are taken to be this number's."""
        return Number.read(text, country, self.country) == self
