"""What a service is given: a record, an asset, or a change to an asset."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

from elqrelay.sdk.fields import ID, key
from elqrelay.sdk.verdicts import Misconfigured

# Each checkbox field in Eloqua has its own choice of words.
_YES = ("true", "1", "yes", "y", "on")
_NO = ("false", "0", "no", "n", "off")


@dataclass(frozen=True)
class Record:
    """A contact or custom object record. Values are text, and empty where Eloqua has none."""

    _values: Mapping[str, str] = field(repr=False)
    _declared: Mapping[str, str] = field(repr=False)
    _custom_object: str = field(repr=False)
    execution: str
    engaged: bool = False
    """On a decision that `waits_for` an event: whether it happened."""

    @property
    def id(self) -> str:
        """Empty for a visitor whom Eloqua does not know, whose fields are all empty too."""
        return self._values.get(ID, "")

    def __contains__(self, name: str) -> bool:
        """Whether Eloqua sent this field, empty or not."""
        statement = self._declared.get(name, name)
        return statement.startswith("{{") and key(statement, self._custom_object) in self._values

    def __getitem__(self, name: str) -> str:
        """A field, by its name in the service's `fields` or by the markup in a setting."""
        statement = self._declared.get(name, name)
        if not statement.startswith("{{"):
            raise KeyError(f"{name!r} is not among the service's fields: add it to `fields`")
        value = self._values.get(key(statement, self._custom_object))
        if value is None and self.id:
            raise Misconfigured(f"Eloqua did not send {statement}: save the step's settings again")
        return value or ""

    def flag(self, name: str) -> bool | None:
        """A yes-or-no field, or None if it is empty."""
        value = self[name].strip().lower()
        if value and value not in _YES + _NO:
            raise Misconfigured(f"{self._declared.get(name, name)} is neither true nor false")
        return value in _YES if value else None


@dataclass(frozen=True)
class Asset:
    type: str
    id: str
    name: str = ""


@dataclass(frozen=True)
class AssetEvent:
    """A change that the firehose reported. `date` is as Eloqua wrote it, with no time zone."""

    asset: Asset
    type: str
    user: str = ""
    date: datetime | None = None
    attributes: Mapping[str, Any] = field(default_factory=dict)
