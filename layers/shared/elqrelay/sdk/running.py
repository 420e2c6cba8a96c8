"""Runs a service's function, and turns what it returns or raises into results."""

import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from markupsafe import escape
from pydantic import BaseModel

from elqrelay.errors import AnswerLost, NotAuthorised, NotFound, Refused, Unavailable, VendorError
from elqrelay.outcome import NOT_TRIED, Outcome, Result, crashed, deferred
from elqrelay.sdk import outside
from elqrelay.sdk.call import Call, as_text
from elqrelay.sdk.context import Context, Step
from elqrelay.sdk.fields import MAX_WRITES, id_field, writable
from elqrelay.sdk.interrupting import Interrupted, interrupted_at
from elqrelay.sdk.records import AssetEvent, Record
from elqrelay.sdk.secrets import scrub, scrub_error
from elqrelay.sdk.service import Service
from elqrelay.sdk.verdicts import Misconfigured, Reject, RetryLater, Suppress, Verdict

MAX_REASON = 300
MAX_VALUE = 32_000  # the most that an Eloqua field holds
MAX_CONTENT = 64_000


class _PartlyDone(Verdict):
    """The function failed after a call that may have changed something."""


_OUTCOMES: tuple[tuple[type[Exception], Outcome | None], ...] = (
    (_PartlyDone, Outcome.UNKNOWN),
    (Reject, Outcome.REJECTED),
    (Suppress, Outcome.SUPPRESSED),
    (Misconfigured, Outcome.MISCONFIGURED),
    (RetryLater, None),
    (NotFound, Outcome.MISCONFIGURED),
    (Refused, Outcome.REJECTED),
)


@dataclass
class Run:
    """A result or a call for each record. `outage` is the vendor error that cut the run short."""

    results: list[Result | Call] = field(default_factory=list)
    outage: VendorError | None = None
    bugs: list[Exception] = field(default_factory=list)


def run(
    service: Service,
    records: Sequence[Record],
    step: Step[Any],
    *,
    has_time: Callable[[], bool] = lambda: True,
    until: float | None = None,
) -> Run:
    """No call of the function starts unless it `has_time`, and none goes on past `until`."""
    done = Run()
    for group in [list(records)] if service.batch else [[record] for record in records]:
        if done.outage or not has_time():
            done.results += [NOT_TRIED] * len(group)
            continue
        for answer in _answers(service, group, step, until):
            try:
                if isinstance(answer, Exception):
                    raise answer
                done.results.append(_result(service, answer, step))
            except Exception as error:
                is_unusable = error is not answer
                failure = _unless_partly_done(service, error, step) if is_unusable else error
                done.results.append(_failure(service, failure, step, done))
    return done


def fed(service: Service, records: list[dict[str, str]], step: Step[Any]) -> list[dict[str, str]]:
    """All of a feeder's rows, so that a message is taken whole or not at all."""
    try:
        rows = list(service.function(records, step))
    except Suppress:
        return []
    for row in rows:
        identifier = next(iter(row.values()), None)
        if identifier is None or not str(identifier).strip():
            raise Reject("A row's first field identifies its record, and one has none")
    return [_written(service, row, step) for row in rows]


def tell(service: Service, event: AssetEvent, context: Context) -> None:
    with suppress(Suppress):
        service.function(event, context)


def result_of(verdict: Verdict) -> Result:
    outcome = next(outcome for kind, outcome in _OUTCOMES if isinstance(verdict, kind))
    return Result(outcome, reason_for(verdict))


def reason_for(error: Exception, settings: BaseModel | None = None) -> str:
    named = isinstance(error, Verdict | VendorError) and str(error)
    return scrub(named or f"{type(error).__name__}: {error}".rstrip(": "), settings)[:MAX_REASON]


def _written(service: Service, row: Mapping[str, object], step: Step[Any]) -> dict[str, str]:
    """A row to import, keyed by markup."""
    if unknown := [name for name in row if name not in service.writes and name[:2] != "{{"]:
        raise ValueError(f"it returned {unknown[0]!r}, which is not in the service's `writes`")
    values: dict[str, str] = {}
    for name, value in row.items():
        statement = service.writes.get(name, name)
        if service.kind != "feeder" or values or statement != id_field(step.custom_object):
            writable(statement, step.custom_object)
        if value is not None:
            values[statement] = str(value)
    if len(values) > MAX_WRITES or any(len(value) > MAX_VALUE for value in values.values()):
        raise Reject(f"Eloqua takes {MAX_WRITES} fields of {MAX_VALUE:,} characters at most")
    return values


def _answers(
    service: Service, group: list[Record], step: Step[Any], until: float | None
) -> list[object]:
    started = time.time()
    outside.effects.clear()
    try:
        for statement in service.writes.values():
            writable(statement, step.custom_object)
        with interrupted_at(until):
            if not service.batch:
                return [service.function(group[0], step)]
            returned = service.function(group, step)
            answers = [None] * len(group) if returned is None else list(returned)
        if len(answers) != len(group):
            raise ValueError(f"it gave {len(answers)} results for {len(group)} records")
    except Interrupted:
        reason = f"The service's function was stopped after {time.time() - started:.0f} seconds"
        # In a batch, nobody knows which record is to blame until each has been tried alone.
        is_to_blame = service.repeatable and len(group) == 1
        return [Reject(reason) if is_to_blame else TimeoutError(reason)] * len(group)
    except Exception as error:
        # A function may reject one record after a call, since it knows what that call did.
        is_deliberate = isinstance(error, Reject | Misconfigured) and len(group) == 1
        return [error if is_deliberate else _unless_partly_done(service, error, step)] * len(group)
    return list(answers)


def _unless_partly_done(service: Service, error: Exception, step: Step[Any]) -> Exception:
    invites_a_repeat = isinstance(error, RetryLater | Refused | Reject | Misconfigured)
    if invites_a_repeat and outside.effects and not service.repeatable:
        return _PartlyDone(reason_for(error, step.settings))
    return error


def _result(service: Service, answer: object, step: Step[Any]) -> Result | Call:
    match "send" if service.sends else service.kind, answer:
        case "send", Call() as call:
            return as_text(call)
        case ("decision", bool() as value) | ("action", None as value):
            return Result(Outcome.DONE, value=value)
        case "action", Mapping() as row:
            return Result(Outcome.DONE, value=_written(service, row, step) or None)
        case "content", str() as text:
            if len(block := str(escape(text))) > MAX_CONTENT:
                raise Reject(f"The content is longer than {MAX_CONTENT:,} characters")
            return Result(Outcome.DONE, value=block)
    raise TypeError(f"this kind of service cannot return {type(answer).__name__}")


def _failure(service: Service, error: Exception, step: Step[Any], done: Run) -> Result:
    scrub_error(error, step.settings)
    reason = reason_for(error, step.settings)
    for kind, outcome in _OUTCOMES:
        if isinstance(error, kind):
            return Result(outcome, reason)
    if isinstance(error, outside.ApiTrouble):
        if service.repeatable and isinstance(error, AnswerLost):
            return deferred(reason)  # the others go on, in case this record is the cause
        done.outage = error
        may_be_done = outside.effects and not service.repeatable
        return Result(Outcome.UNKNOWN, reason) if may_be_done else NOT_TRIED
    if isinstance(error, Unavailable | NotAuthorised):
        done.outage = error
    elif error not in done.bugs:
        done.bugs.append(error)
    if not service.repeatable:  # it may have done its work before it raised
        return Result(Outcome.UNKNOWN, reason)
    return NOT_TRIED if error is done.outage else crashed(reason)
