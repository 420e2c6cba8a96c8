"""Run a service in a unit test, with no stack."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from markupsafe import escape
from pydantic import BaseModel

from elqrelay.outcome import Outcome
from elqrelay.people import gate
from elqrelay.sdk import running
from elqrelay.sdk.activity import Activity
from elqrelay.sdk.call import Call
from elqrelay.sdk.context import Step
from elqrelay.sdk.fields import ID, key
from elqrelay.sdk.records import Asset, AssetEvent
from elqrelay.sdk.registry import app
from elqrelay.sdk.service import Service

if TYPE_CHECKING:
    from elqrelay.eloqua import Eloqua
    from elqrelay.responsys import Responsys

__all__ = ["Trial", "run"]


@dataclass(frozen=True)
class Trial:
    """What the service made of one input. With no `outcome`, it would be tried again later."""

    outcome: Outcome | None
    reason: str = ""
    value: object = None


def run(
    function: Callable[..., Any],
    inputs: Iterable[Mapping[str, str] | Asset | AssetEvent],
    *,
    settings: BaseModel | Mapping[str, Any] | None = None,
    custom_object: str = "",
    eloqua: "Eloqua | None" = None,
    responsys: "Responsys | None" = None,
    activity: Activity | None = None,
    engaged: bool = False,
) -> list[Trial]:
    """Call a decorated function as a worker would, except that a bug in it is raised.

    Inputs are records, keyed by the names in `fields` or by markup; a field left out is empty.
    A menu takes assets. A listener takes events, and gives a trial for each that it hears.
    A feeder takes one message's records, and gives a trial for each row.
    `engaged` is the answer to a decision's `waits_for`.
    """
    service = next((each for each in app if each.function is function), None)
    if service is None:
        raise LookupError(f"{function.__name__} is not a service: decorate it with @app.action")
    parsed = service.settings.model_validate(settings or {})
    step = Step(_Fakes(eloqua, responsys, activity), "install", "instance", custom_object, parsed)
    given: list[Any] = list(inputs)
    match service.kind:
        case "menu":
            return [Trial(Outcome.DONE, value=str(escape(function(each, step)))) for each in given]
        case "listener":
            heard = list(filter(service.hears, given))
            for event in heard:
                running.tell(service, event, step)
            return [Trial(Outcome.DONE, value=each) for each in heard]
        case "feeder":
            rows = running.fed(service, given, step)
            return [Trial(Outcome.DONE, value=row) for row in rows]
    return _on_records(service, given, step, engaged)


def _on_records(
    service: Service, given: list[Mapping[str, str]], step: Step[Any], engaged: bool
) -> list[Trial]:
    blank = dict.fromkeys(service.definition(step.settings, step.custom_object), "")
    records = []
    for number, values in enumerate(given, 1):
        keyed = {ID: str(number)}
        for name, value in values.items():
            statement = service.names.get(name, name)
            if not statement.startswith("{{") or key(statement, step.custom_object) not in blank:
                raise LookupError(
                    f"Eloqua would not send {name!r}, since the step does not read it"
                )
            keyed[key(statement, step.custom_object)] = value
        record = service.record(blank | keyed, step.custom_object, "1")
        records.append(replace(record, engaged=engaged))
    done = gate.run(service, records, step)
    if done.bugs:
        raise done.bugs[0]
    answers = [
        gate.as_arrived(service, step, answer, record) if isinstance(answer, Call) else answer
        for answer, record in zip(done.results, records, strict=True)
    ]
    return [
        Trial(Outcome.DONE, value=each)
        if isinstance(each, Call)
        else Trial(each.outcome, each.reason, each.value)
        for each in answers
    ]


@dataclass(frozen=True)
class _Fakes:
    _eloqua: "Eloqua | None"
    _responsys: "Responsys | None"
    _activity: Activity | None

    @property
    def eloqua(self) -> "Eloqua":
        if self._eloqua is None:
            raise LookupError("The service uses Eloqua: pass eloqua= to run()")
        return self._eloqua

    @property
    def responsys(self) -> "Responsys":
        if self._responsys is None:
            raise LookupError("The service uses Responsys: pass responsys= to run()")
        return self._responsys

    def activity(self, asset: Asset) -> Activity:
        return self._activity or Activity()
