"""Recognises an erased person in records and in text."""

import json
import re
from collections.abc import Callable, Iterator, Mapping, Set
from contextlib import suppress
from functools import partial
from typing import Any, Self

from elqrelay.people.numbers import Number
from elqrelay.people.persons import Person
from elqrelay.sdk.fields import ID
from elqrelay.store import Store
from elqrelay.store.instances import SEND_QUEUE, Instance
from elqrelay.store.pages import ERASED, TO

_NUMBER = r"\+?\(?\d[\d ()./\u2010-\u2015-]{4,24}\d"
# An address can hold an = or a quote, and can also come just after one.
_MENTIONS = [
    re.compile(r"(?<![\w.+%-])[\w.+%-]+@[\w.-]*\w"),
    re.compile(r"(?<![\w.+%'=/&-])\w[\w.+%'=/&-]*@[\w.-]*\w"),
    re.compile(rf"(?<![\w+]){_NUMBER}(?![\w@])"),
]


def names_of(person: Person) -> set[str]:
    """Each way in which a value that names the person can come out of `_plain`."""
    if not (number := person.dial and Number.read(str(person))):
        return {person.key}
    return {*number.national, number.digits, f"00{number.digits}", f"{person.dial}0{person.key}"}


def record_name(step: Instance | None, record: object) -> str:
    """What all of one Eloqua record's copies have in common, whichever fields each holds."""
    is_eloquas = step and step.kind != "feeder" and step.service != SEND_QUEUE
    id = str(record.get(ID) or "").strip().lstrip("0") if isinstance(record, dict) else ""
    return f"{step.custom_object}#{id}" if step and is_eloquas and id else ""


class Erased:
    """`names` come from `names_of` and `record_name`, and have been through `digest`."""

    def __init__(self, names: Set[str], digest: Callable[[str], str] = str) -> None:
        self._names = names
        self._digest = digest

    @classmethod
    def since(cls, store: Store, install: str, moment: float) -> Self | None:
        digests = store.ledger.erased_since(install, moment)
        return cls(digests, partial(store.ledger.digest, install)) if digests else None

    def owns(self, record: object, step: Instance | None = None) -> bool:
        """A record with an address of its own only mentions any other, such as its owner's."""
        if self._has(record_name(step, record)):
            return True
        texts = [(key, _plain(text)) for key, text in _texts("", record) if key != ID]
        own = [text for key, text in texts if _is_own_address(key) and "@" in text]
        others = (text for _, text in texts if not (own and "@" in text))
        return any(map(self._has, [*own, *others]))

    def record(self, record: Any, step: Instance | None = None, *, is_theirs: bool = False) -> Any:
        """Their own keeps only its id, by which Eloqua has still to be told about it."""
        if not (is_theirs or self.owns(record, step)):
            return self.value(record)
        kept = {ID: record[ID]} if isinstance(record, dict) and ID in record else {}
        return kept | {ERASED: "yes"}

    def value(self, value: Any, instead: str = "") -> Any:
        """Any JSON, without its mentions of them."""
        if isinstance(value, Mapping):
            return {k: each if k == ID else self.value(each, instead) for k, each in value.items()}
        if isinstance(value, list):
            return [self.value(each, instead) for each in value]
        for pattern in _MENTIONS if isinstance(value, str) else ():
            value = pattern.sub(lambda at: instead if self._has(_plain(at[0])) else at[0], value)
        return value

    def _has(self, name: str) -> bool:
        return bool(name) and self._digest(name) in self._names


def _plain(text: str) -> str:
    """An address in lower case, a number's digits, or else nothing."""
    if "@" in text:
        return text.strip().lower()
    return re.sub(r"\D", "", text) if re.fullmatch(rf"\W*{_NUMBER}\W*", text) else ""


def _is_own_address(key: str) -> bool:
    return key in (TO, "email") or "C_EmailAddress" in key


def _texts(key: str, value: object) -> Iterator[tuple[str, str]]:
    if key == "send" and isinstance(value, str):  # a recipient from the send queue
        with suppress(ValueError):
            value = json.loads(value)
    if isinstance(value, Mapping):
        for name, each in value.items():
            yield from _texts(name, each)
    elif isinstance(value, str | int):
        yield key, str(value)
