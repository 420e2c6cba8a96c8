"""The live lists on a step's page. Whatever fails, the page is still served in time."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any, TypeVar

from pydantic import BaseModel

from elqrelay.eloqua import Eloqua, entities
from elqrelay.eloqua.fields import Field, FieldNames
from elqrelay.errors import NotFound, Refused, VendorError
from elqrelay.explanations import sentence
from elqrelay.installs.connections import Connections
from elqrelay.responsys import Responsys
from elqrelay.sdk.activity import Activity
from elqrelay.sdk.context import Context, Step
from elqrelay.sdk.markers import Choices, Hint
from elqrelay.sdk.records import Asset
from elqrelay.sdk.secrets import scrub, scrub_error
from elqrelay.store.instances import Instance
from elqrelay.telemetry import log_failure
from elqrelay.web.pages.frame import Notice

T = TypeVar("T")

SMS_CONSENT = [  # Eloqua has these, and leaves them out of its list of fields
    Field(
        f"SMS opt-in ({words})", f"SMS.{phone}", f"{{{{Contact.SMS.{phone}.IsOptedIn}}}}", "string"
    )
    for phone, words in (("MobilePhone", "mobile phone"), ("BusPhone", "business phone"))
]


class EloquaFields:
    """Fields by the names that marketers know. They are fetched when first needed."""

    def __init__(self, fetch: Callable[[], list[Field]]) -> None:
        self._fetch = fetch

    @cached_property
    def by_label(self) -> dict[str, Field]:
        fields = self._fetch()
        uses = Counter(each.name.strip() for each in fields)
        return {
            f.name.strip() + (f" ({f.internal_name})" if uses[f.name.strip()] > 1 else ""): f
            for f in sorted(fields, key=lambda each: each.name.casefold())
        }

    def label(self, statement: str) -> str:
        labels = (label for label, each in self.by_label.items() if each.statement == statement)
        return next(labels, statement)

    def statement(self, typed: str) -> str:
        if not (text := typed.strip()):
            raise ValueError("Choose an Eloqua field")
        if text.startswith("{"):
            return text  # the settings model judges markup
        if not self.by_label:
            raise ValueError(
                "Eloqua's fields could not be loaded. Try again, or type this one's markup, "
                "such as {{Contact.Field(C_City)}}"
            )
        return (self.by_label.get(text) or FieldNames(self.by_label.values()).find(text)).statement


class Lookups:
    """Stands between lists' sources and the vendors, so as to ask one that is down only once."""

    def __init__(
        self, connections: Connections, instance: Instance, require_time: Callable[[], None]
    ) -> None:
        self.fields = EloquaFields(self._fields)
        self.secrets: BaseModel | None = None  # to keep out of what the sources say
        self._connections = connections
        self._instance = instance
        self._require_time = require_time
        self._asking = ""
        self._down: dict[str, VendorError] = {}
        self._problems: dict[str, str] = {}
        self._suggested: dict[Choices, list[str]] = {}

    @property
    def eloqua(self) -> Eloqua:
        self._turn_to("Eloqua")
        return self._connections.eloqua

    @property
    def responsys(self) -> Responsys:
        self._turn_to("Responsys")
        return self._connections.responsys

    def activity(self, asset: Asset) -> Activity:
        return self._connections.activity(asset)

    def suggestions(self, choices: Choices, typed: Mapping[str, Any]) -> list[str]:
        if choices not in self._suggested:
            context = Context(self, self._instance.install)
            found = self._ask(lambda: map(str, choices.source(typed, context)))
            self._suggested[choices] = list(dict.fromkeys(found))
        return self._suggested[choices]

    def hint(self, hint: Hint, typed: Mapping[str, Any]) -> str:
        context = Context(self, self._instance.install)
        said = self._ask(lambda: [str(hint.source(typed, context) or "")])
        return scrub("".join(said), self.secrets)

    def on_step(self, settings: BaseModel, source: Callable[[Step[Any]], Iterable[T]]) -> list[T]:
        place = self._instance.install, self._instance.id, self._instance.custom_object
        return self._ask(lambda: source(Step(self, *place, settings)))

    def notices(self) -> list[Notice]:
        instead = {"Eloqua": "You can type a field's markup instead."}
        return [
            Notice(
                "warning",
                f"Lists from {source} could not be loaded.",
                instead.get(source, "You can type names instead."),
                sentence(problem),
            )
            for source, problem in self._problems.items()
        ]

    def _fields(self) -> list[Field]:
        def of(entity: entities.Entity) -> list[Field]:
            return self._ask(lambda: self.eloqua.bulk.fields(entity))

        if contacts := of(entities.CONTACTS):
            contacts += SMS_CONSENT
        if not self._instance.custom_object:
            return contacts
        own = of(entities.custom_object(self._instance.custom_object))
        return own + [replace(f, name=f"Contact: {f.name}") for f in contacts]

    def _turn_to(self, vendor: str) -> None:
        self._asking = vendor
        if vendor in self._down:
            raise self._down[vendor]
        self._require_time()

    def _ask(self, source: Callable[[], Iterable[T]]) -> list[T]:
        self._asking = "the service"
        try:
            return list(source())
        except NotFound:
            pass  # the list depends on a name that is wrong so far, as saving will say
        except VendorError as error:
            scrub_error(error, self.secrets)
            self._problems.setdefault(self._asking, error.summary)
            if not isinstance(error, Refused):
                self._down[self._asking] = error
        except Exception as error:
            log_failure("A source of choices failed", error)
            self._problems["the service"] = f"It raised {type(error).__name__}"
        return []
