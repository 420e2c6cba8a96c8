"""Recognises an erased person in records and in text."""

import json
import re
from collections.abc import Callable, Mapping, Set
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from itertools import product
from typing import Any, Self

from elqrelay.people.numbers import Number
from elqrelay.people.persons import Addressees, Person
from elqrelay.sdk.call import is_address
from elqrelay.sdk.fields import ID
from elqrelay.store import Store
from elqrelay.store.instances import SEND_QUEUE, Instance
from elqrelay.store.pages import ERASED, TO, Values
from elqrelay.store.send_keys import execution_of

_NUMBER = r"\+?\(?\d[\d ()./\u2010-\u2015-]{4,24}\d"
_MENTION = re.compile(
    r"(?<![\w.+%-])(?<!\w['&])\w[\w.+%'&-]{0,63}@[\w.-]*\w" rf"|(?<![\w+]){_NUMBER}(?![\w@])"
)
_OWN_FIELDS = re.compile("C_EmailAddress|C_MobilePhone|^email$")


def names_of(person: Person) -> set[str]:
    """Each way in which a value that names the person can come out of `_plain`."""
    if not (number := person.dial and Number.read(str(person))):
        return {person.key}
    return {*number.national, number.digits, f"00{number.digits}", f"{person.dial}0{person.key}"}


@dataclass(frozen=True)
class Source:
    """The step that some records came to, if it is known and has not been deleted."""

    step: Instance | None = None
    addressees: Addressees | None = None

    def name_of(self, record: Values) -> str:
        """What all copies of one of Eloqua's records share, whichever fields each holds."""
        id, step = record.get(ID, "").strip().lstrip("0"), self.step
        if step and step.kind != "feeder" and step.service != SEND_QUEUE:
            return id and f"{step.custom_object}#{id}"
        is_contact = not step and any(key.startswith(("C_", "Email_")) for key in record)
        return f"#{id}" if id and is_contact else ""

    def own_values(self, record: Values) -> list[str]:
        """Its own address and number. Any other in it, such as its owner's, is a mention."""
        own = [value for key, value in record.items() if key == TO or _OWN_FIELDS.search(key)]
        if TO not in record and self.addressees and (person := self.addressees.of(record)):
            own.append(str(person))
        return list(filter(None, map(_plain, own)))


UNKNOWN = Source()


class Erased:
    """`names` come from `names_of` and `Source.name_of`, and have been through `digest`."""

    def __init__(self, names: Set[str], digest: Callable[[str], str] = str) -> None:
        self._names = names
        self._digest = digest

    @classmethod
    def since(cls, store: Store, install: str, moment: float) -> Self | None:
        digests = store.ledger.erased_since(install, moment)
        return cls(digests, partial(store.ledger.digest, install)) if digests else None

    def is_named_by(self, record: object, source: Source) -> bool:
        """Whether the record is this person. A contact's message can go to, say, its owner."""
        values = flat(record)
        if source.name_of(values).startswith("#"):
            values, source = {key: values[key] for key in values if key != TO}, UNKNOWN
        return any(map(self._has, source.own_values(values)))

    def owns(self, record: object, source: Source = UNKNOWN) -> bool:
        """In a row that is no contact and has no known field of its own, any value may be it."""
        values = flat(record)
        name, own = source.name_of(values), source.own_values(values)
        if not (own or name.startswith("#")):
            own = [_plain(value) for key, value in values.items() if key != ID]
        return any(map(self._has, [name, *own]))

    def record(self, record: Any, source: Source = UNKNOWN, *, is_theirs: bool = False) -> Any:
        """Their own keeps only its id, by which Eloqua has still to be told about it."""
        if not (is_theirs or self.owns(record, source)):
            return self.value(record)
        kept = {ID: record[ID]} if isinstance(record, dict) and ID in record else {}
        return kept | {ERASED: "yes"}

    def value(self, value: Any, instead: str = "") -> Any:
        """Any JSON, without its mentions of them."""
        if isinstance(value, Mapping):
            return {key: self._field(key, each, instead) for key, each in value.items()}
        if isinstance(value, list):
            return [self.value(each, instead) for each in value]
        if not isinstance(value, str):
            return value
        if self._has(_plain(value)):
            return instead
        return _MENTION.sub(lambda at: instead if self._has(_plain(at[0])) else at[0], value)

    def key(self, key: str) -> str:
        """A sender's idempotency key, in which an address can run into the words around it."""
        edges = [at for at, each in enumerate(key[:200]) if not each.isalnum() and each != "@"]
        starts, ends = [0, *(at + 1 for at in edges)], [*edges, len(key)]
        parts = (key[start:end] for start, end in product(starts, ends))
        return f"erased-{execution_of(key)}" if any(self._has(_plain(p)) for p in parts) else key

    def _field(self, name: str, value: Any, instead: str) -> Any:
        if name in ("key", "idempotency_key") and isinstance(value, str):
            return self.key(value)
        if name == "send" and (recipient := _recipient(value)):
            scrubbed = self.value(recipient, instead)
            return value if scrubbed == recipient else json.dumps(scrubbed)
        is_address_field = name == TO or _OWN_FIELDS.search(name)
        if is_address_field and isinstance(value, str) and is_address(value.strip()):
            return instead if self._has(_plain(value)) else value  # it may only end as theirs does
        return value if name == ID else self.value(value, instead)

    def _has(self, name: str) -> bool:
        return bool(name) and self._digest(name) in self._names


def flat(record: object) -> Values:
    """Its values as text. The send queue's recipients are nested, and stored as JSON."""
    if not isinstance(record, Mapping):
        return {"": str(record)}
    values = {**record, **_recipient(record.get("send"))}
    if isinstance(fields := values.get("fields"), Mapping):
        values["C_MobilePhone"] = fields.get("MOBILE_NUMBER_")
    return {key: str(value) for key, value in values.items() if isinstance(value, str | int)}


def _recipient(send: object) -> dict[str, Any]:
    with suppress(ValueError, RecursionError):
        if isinstance(send, str) and isinstance(parsed := json.loads(send), dict):
            return parsed
    return {}


def _plain(text: str) -> str:
    """An address in lower case, a number's digits, or else nothing."""
    if "@" in text:
        return text.strip().lower()
    return (
        re.sub(r"\D", "", text)
        if re.fullmatch(rf"\W{{0,4}}{_NUMBER}\W{{0,4}}", text.strip())
        else ""
    )
