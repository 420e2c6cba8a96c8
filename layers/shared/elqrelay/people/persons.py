"""People as the ledger knows them: by an address, or by a mobile number."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Self

from pydantic import BaseModel

from elqrelay.installs.configuring import settings_without_secrets
from elqrelay.people.numbers import Number
from elqrelay.sdk import fields
from elqrelay.sdk.consent import ADDRESS
from elqrelay.sdk.service import Service
from elqrelay.store import Store
from elqrelay.store.instances import Instance
from elqrelay.store.ledger import Entry
from elqrelay.store.pages import Page, Values

MAX_LENGTH = 254


@dataclass(frozen=True)
class Person:
    """`key` is an address, or a number without its country code, so that it is found either way.

    For a profile that a call matches by something else, it is that column and its value.
    """

    key: str
    dial: str = ""

    def __str__(self) -> str:
        return f"+{self.dial}{self.key}" if self.dial else self.key

    @classmethod
    def at(cls, address: str | None) -> Self | None:
        """Even a malformed address, since someone may ask what became of its message."""
        address = (address or "").strip().lower()
        return cls(address) if "@" in address and len(address) <= MAX_LENGTH else None

    @classmethod
    def on(cls, number: Number | None) -> Self | None:
        if number is None:
            return None
        bare = number.national[0]
        return cls(bare, number.digits.removesuffix(bare))

    @classmethod
    def matched_by(cls, channel: str, column: str, value: str | None) -> Self:
        return cls(f"{channel} {column}={(value or '').strip()}")

    @classmethod
    def named(cls, text: str) -> Self | None:
        """By an address, or by a number that has its country code."""
        return cls.at(text) if "@" in text else cls.on(Number.for_certain(text.strip(), ""))

    @classmethod
    def meant_by(cls, text: str) -> list[Self]:
        """Whom a search may be for. With no `dial`, a number stands for any country's."""
        digits = re.sub(r"\D", "", text)
        if "@" in text or len(text) > MAX_LENGTH or len(digits) < 6 or re.search("[a-zA-Z]", text):
            return list(filter(None, [cls.at(text)]))
        abroad = cls.on(Number.read(text))
        is_international = re.match(r"\W*(\+|00)", text)
        national = [] if is_international else [cls(digits), cls(digits.lstrip("0"))]
        return list(dict.fromkeys(filter(None, [abroad, *national])))

    def digest(self, store: Store, install: str) -> str:
        return store.ledger.digest(install, self.key)

    def entry(self, store: Store, page: Page, position: int, campaign: str = "") -> Entry:
        return Entry(
            install=page.install,
            person=self.digest(store, page.install),
            dial=self.dial,
            instance=page.instance,
            execution=page.execution,
            page=page.page,
            position=position,
            campaign=campaign,
            at=page.arrived,
            expires=page.expires,
        )


@dataclass(frozen=True)
class Addressees:
    """Whom a step's records seem to be for, so that they can be found while they wait.

    Only the service's call can say for certain, and the gate goes by that. `keys` are those of the
    values to look in. With a `country`, even an empty one, they hold numbers.
    """

    keys: Sequence[str]
    campaign: str = ""
    country: str | None = None

    @classmethod
    def of_step(cls, service: Service | None, step: Instance) -> Self | None:
        """None for a step that messages nobody."""
        if not (service and service.sends):
            return None
        with suppress(Exception):  # this runs users' code, and a worker will say what is wrong
            return cls._by_settings(
                service, settings_without_secrets(service, step), step.custom_object
            )
        return cls([fields.key(ADDRESS, step.custom_object)])

    @classmethod
    def _by_settings(cls, service: Service, settings: BaseModel, custom_object: str) -> Self | None:
        consent = service.consent_for(settings)
        if consent and consent.channel is None:
            return None
        campaign = str(getattr(settings, "campaign", "") or getattr(settings, "event", ""))
        if consent and consent.channel == "sms":
            keys = [fields.key(consent.number, custom_object)] if consent.number else []
            return cls(keys, campaign, str(getattr(settings, "country", "")))
        texts = {name: value for name, value in settings if isinstance(value, str)}
        likely = [*fields.named_in([texts.get("address"), texts.get("key")]), ADDRESS]
        likely += [*service.fields.values(), *fields.named_in(texts)]
        return cls([fields.key(each, custom_object) for each in likely], campaign)

    def of(self, values: Values) -> Person | None:
        texts = filter(None, map(values.get, self.keys))
        if self.country is None:
            return next(filter(None, map(Person.at, texts)), None)
        # Even one that cannot be read, since someone may ask what became of its message.
        text = next(texts, "")
        return Person.on(Number.read(text, self.country)) or next(
            reversed(Person.meant_by(text)), None
        )
