"""A registered service, and what Eloqua is told about its instances."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from datetime import timedelta
from typing import Any, Literal

from pydantic import BaseModel, ValidationError

from elqrelay.sdk import fields as markup
from elqrelay.sdk.consent import FLAGS, Consent, statements
from elqrelay.sdk.context import Step
from elqrelay.sdk.engagement import Engagement
from elqrelay.sdk.records import AssetEvent, Record
from elqrelay.sdk.settings import NoSettings
from elqrelay.sdk.verdicts import Caution, Misconfigured

Kind = Literal["action", "decision", "feeder", "content", "menu", "listener"]
Check = Callable[[Step[Any]], Iterable[Caution] | None]
Summary = Callable[[Step[Any]], str | Caution]

BLOCK_SIZE = (600, 200)  # as wide as most emails


@dataclass(frozen=True)
class Service:
    name: str
    kind: Kind
    function: Callable[..., Any]
    repeatable: bool = True
    settings: type[BaseModel] = NoSettings
    check: Check | None = None
    fields: Mapping[str, str] = field(default_factory=dict)
    writes: Mapping[str, str] = field(default_factory=dict)
    batch: bool = False
    sends: bool = False  # the function returns a `Call`
    consent: bool | Callable[[Any], Consent] = False
    from_eloqua: bool = True  # its records are Eloqua's, and can be read again by id
    every: timedelta | None = None
    assets: tuple[str, ...] = ()
    events: tuple[str, ...] = ()
    size: tuple[int, int] = BLOCK_SIZE
    controls: bool = False
    waits_for: Callable[[Any], Engagement] | None = None
    summary: Summary | None = None

    @property
    def description(self) -> str:
        return (self.function.__doc__ or self.name).strip().splitlines()[0]

    @property
    def names(self) -> Mapping[str, str]:
        """The markup of each field that a record can be asked for by name."""
        return {**FLAGS, **self.fields} if self.consent else self.fields

    @property
    def has_instances(self) -> bool:
        return self.kind not in ("menu", "listener")

    def parse(self, stored: str | None) -> BaseModel:
        """An instance's settings. A service whose settings all have defaults needs none stored."""
        try:
            return self.settings.model_validate_json(stored or "{}")
        except ValidationError:
            reason = "has settings that are no longer valid" if stored else "is not configured"
            raise Misconfigured(f"The step {reason}") from None

    def consent_for(self, settings: BaseModel | None) -> Consent | None:
        """The consent check that a step asks for, with its fields as markup."""
        if not callable(self.consent):
            return Consent() if self.consent else None
        asked = self.consent(settings) if settings else Consent(None)
        number, sms_consent = (
            name and self.fields.get(name, name) for name in (asked.number, asked.sms_consent)
        )
        return replace(asked, number=number, sms_consent=sms_consent)

    def definition(self, settings: BaseModel | None, custom_object: str) -> dict[str, str]:
        """The record definition: the fields that Eloqua is to send, by key."""
        sources = {"": [markup.id_field(custom_object), *self.fields.values()]}
        for setting, value in (settings.model_dump() if settings else {}).items():
            sources[setting] = list(markup.named_in(value))
        if consent := self.consent_for(settings):
            named = {each for group in sources.values() for each in group}
            sources[""] += [each for each in statements(consent) if each not in named]
        if settings and self.waits_for:
            sources[""].append(self.waits_for(settings).address)
        definition: dict[str, str] = {}
        for setting, group in sources.items():
            try:
                definition |= {
                    markup.key(each, custom_object): markup.readable(each, custom_object)
                    for each in group
                }
            except Misconfigured as error:
                raise Misconfigured(str(error), setting=setting) from None
        if len(definition) > markup.MAX_FIELDS:
            raise Misconfigured(
                f"The step reads {len(definition)} fields, and Eloqua allows {markup.MAX_FIELDS}"
            )
        return definition

    def record(self, values: Mapping[str, str], custom_object: str, execution: str) -> Record:
        return Record(values, self.names, custom_object, execution)

    def hears(self, event: AssetEvent) -> bool:
        wanted = ((self.assets, event.asset.type), (self.events, event.type))
        return self.kind == "listener" and all(
            not names or value.lower() in map(str.lower, names) for names, value in wanted
        )
