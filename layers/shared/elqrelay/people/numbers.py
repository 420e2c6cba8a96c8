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
    spaced_forms: tuple[str, ...] = field(compare=False)  # as people write it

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
                    (dialled, phones.format_number(parsed, phones.PhoneNumberFormat.INTERNATIONAL)),
                )
        return None

    @property
    def forms(self) -> list[str]:
        return list(dict.fromkeys([self.digits, f"+{self.digits}", *self.national]))

    def is_written_as(self, text: str | None, country: str | None = None) -> bool:
        """National digits with no country beside them are taken to be this number's."""
        return Number.read(text, country, self.country) == self
