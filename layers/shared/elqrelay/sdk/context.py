"""What a service can reach while it runs."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Generic, Protocol, TypeVar

from elqrelay.sdk.activity import Activity
from elqrelay.sdk.records import Asset

if TYPE_CHECKING:
    from elqrelay.eloqua import Eloqua
    from elqrelay.responsys import Responsys

SettingsT = TypeVar("SettingsT", covariant=True)


class Backend(Protocol):
    @property
    def eloqua(self) -> "Eloqua": ...

    @property
    def responsys(self) -> "Responsys": ...

    def activity(self, asset: Asset) -> Activity: ...


@dataclass(frozen=True)
class Context:
    """One install. Its clients are logged in, and share its rate allowance with every worker."""

    _backend: Backend = field(repr=False)
    install: str

    @property
    def eloqua(self) -> "Eloqua":
        return self._backend.eloqua

    @property
    def responsys(self) -> "Responsys":
        return self._backend.responsys

    def activity(self, asset: Asset) -> Activity:
        return self._backend.activity(asset)


@dataclass(frozen=True)
class Step(Context, Generic[SettingsT]):
    """One instance of a service. `custom_object` is an id, or empty on a step for contacts."""

    instance: str
    custom_object: str
    settings: SettingsT
