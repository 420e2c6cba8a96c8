"""The decorators that turn a function into a service."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from datetime import timedelta
from typing import Any, TypeAlias, TypedDict, TypeVar, Unpack

from pydantic import BaseModel

from elqrelay.sdk.call import Call
from elqrelay.sdk.consent import Consent
from elqrelay.sdk.context import Context, Step
from elqrelay.sdk.engagement import Engagement
from elqrelay.sdk.mistakes import ServiceError, check_service
from elqrelay.sdk.records import Asset, AssetEvent, Record
from elqrelay.sdk.service import BLOCK_SIZE, Check, Kind, Service, Summary
from elqrelay.sdk.verdicts import Verdict

R = TypeVar("R")
Row: TypeAlias = Mapping[str, object]
OnRecords: TypeAlias = (
    Callable[[Record, Step[Any]], R] | Callable[[list[Record], Step[Any]], Iterable[R | Verdict]]
)
ActionF = TypeVar("ActionF", bound=OnRecords[Row | None])
SendF = TypeVar("SendF", bound=OnRecords[Call])
DecisionF = TypeVar("DecisionF", bound=OnRecords[bool])
ContentF = TypeVar("ContentF", bound=OnRecords[str])
FeederF = TypeVar("FeederF", bound=Callable[[list[dict[str, str]], Step[Any]], Iterable[Row]])
MenuF = TypeVar("MenuF", bound=Callable[[Asset, Context], str])
ListenerF = TypeVar("ListenerF", bound=Callable[[AssetEvent, Context], None])
F = TypeVar("F", bound=Callable[..., Any])


class Configurable(TypedDict, total=False):
    settings: type[BaseModel]
    """Becomes the configure page."""
    check: Check
    """Runs before settings are saved. It raises `Misconfigured`, or yields each `Caution`."""
    summary: Summary
    """Says in a sentence what the step will do, for its configure page."""


class Options(Configurable, total=False):
    fields: Mapping[str, str]
    """The markup of the fields to read, by the names that the function uses."""
    batch: bool
    """The function takes up to 200 records, and gives a result or an exception for each."""


class App:
    """The app's services. `repeatable` says that a function may safely run twice for a record."""

    def __init__(self) -> None:
        self._services: dict[str, Service] = {}

    def __iter__(self) -> Iterator[Service]:
        return iter(self._services.values())

    def get(self, name: str) -> Service | None:
        return self._services.get(name)

    def clear(self) -> None:
        """For the local stack, which loads the services again after an edit."""
        self._services.clear()

    def action(
        self,
        name: str,
        *,
        writes: Mapping[str, str] | None = None,
        repeatable: bool = False,
        **options: Unpack[Options],
    ) -> Callable[[ActionF], ActionF]:
        """Does something for each record, and may return values for the fields in `writes`."""
        _check_options(name, options, Options, "writes", "repeatable")
        return self._add(name, "action", writes=writes or {}, repeatable=repeatable, **options)

    def send(
        self,
        name: str,
        *,
        consent: bool | Callable[[Any], Consent] = False,
        **options: Unpack[Options],
    ) -> Callable[[SendF], SendF]:
        """An action that returns the `Call` to make to Responsys, and does nothing itself.

        `consent=True` gives it the email step's consent check. For any other, give a function
        from the step's settings to a `Consent`.
        """
        _check_options(name, options, Options, "consent")
        return self._add(name, "action", sends=True, consent=consent, **options)

    def decision(
        self,
        name: str,
        *,
        repeatable: bool = True,
        waits_for: Callable[[Any], Engagement] | None = None,
        **options: Unpack[Options],
    ) -> Callable[[DecisionF], DecisionF]:
        """Sends each record down the yes or the no path.

        `waits_for` is a function from the step's settings to an `Engagement`. The app then keeps
        each record until it knows the answer, which it gives as `record.engaged`.
        """
        _check_options(name, options, Options, "repeatable", "waits_for")
        return self._add(name, "decision", repeatable=repeatable, waits_for=waits_for, **options)

    def content(
        self,
        name: str,
        *,
        size: tuple[int, int] = BLOCK_SIZE,
        repeatable: bool = True,
        **options: Unpack[Options],
    ) -> Callable[[ContentF], ContentF]:
        """Gives each record a block of an email or landing page, of this width and height."""
        _check_options(name, options, Options, "size", "repeatable")
        return self._add(name, "content", size=size, repeatable=repeatable, **options)

    def feeder(
        self,
        name: str,
        *,
        writes: Mapping[str, str] | None = None,
        every: timedelta | None = None,
        **options: Unpack[Configurable],
    ) -> Callable[[FeederF], FeederF]:
        """Turns a message on the feed queue into rows to put on the campaign.

        A row's first field identifies its record. With `every`, the function is also called with
        no records at that interval, while the campaign is active.
        """
        _check_options(name, options, Configurable, "writes", "every")
        return self._add(name, "feeder", writes=writes or {}, every=every, **options)

    def menu(self, name: str, *, controls: bool = False) -> Callable[[MenuF], MenuF]:
        """Fills the drawer beside an asset.

        With `controls`, the app adds its search for a person, and buttons for the asset's steps.
        """
        return self._add(name, "menu", controls=controls)

    def listener(
        self,
        name: str,
        *,
        assets: Sequence[str] = (),
        events: Sequence[str] = (),
        repeatable: bool = True,
    ) -> Callable[[ListenerF], ListenerF]:
        """Hears the firehose: every change, or those to these asset types and of these kinds."""
        if isinstance(assets, str) or isinstance(events, str):
            raise ServiceError(name, 'write assets and events as lists, such as ["Campaign"]')
        wanted = {"assets": tuple(assets), "events": tuple(events)}
        return self._add(name, "listener", repeatable=repeatable, **wanted)

    def _add(self, name: str, kind: Kind, **options: Any) -> Callable[[F], F]:
        if not isinstance(name, str):
            advice = f'give the decorator a name: @app.{kind}("my-{kind}")'
            raise ServiceError(getattr(name, "__name__", repr(name)), advice)

        def register(function: F) -> F:
            service = Service(name, kind, function, **options)
            check_service(service, taken_by=self.get(name))
            self._services[name] = service
            return function

        return register


def _check_options(name: str, given: Mapping[str, object], shared: type, *own: str) -> None:
    known = {*shared.__annotations__, *own}
    if unknown := given.keys() - known:
        advice = f"remove {min(unknown)}=; the options are {', '.join(sorted(known))}"
        raise ServiceError(name, advice)


app = App()
