"""Turns Responsys's answers into records' results, whether they come at once or by polling."""

from collections.abc import Sequence
from dataclasses import replace

from pydantic import BaseModel

from elqrelay import responsys
from elqrelay.errors import AnswerLost, NotFound, VendorError
from elqrelay.outcome import NOT_TRIED, Outcome, Result, deferred
from elqrelay.responsys import RowsRefused
from elqrelay.sdk.running import MAX_REASON
from elqrelay.sdk.secrets import scrub


def with_notes(results: Sequence[Result], notes: Sequence[str]) -> list[Result]:
    """What the gate left out of a row becomes the reason of a record that is done."""
    return [
        replace(result, reason=note) if result.outcome == Outcome.DONE else result
        for result, note in zip(results, notes, strict=True)
    ]


def scrubbed(results: Sequence[Result], settings: BaseModel | None) -> list[Result]:
    """Responsys can quote any value that it was sent."""
    return [
        replace(each, reason=scrub(each.reason, settings)) if each.reason else each
        for each in results
    ]


def results_of(answers: Sequence[responsys.Result]) -> list[Result]:
    done = Result(Outcome.DONE)
    return [done if a.ok else Result(Outcome.REJECTED, a.reason[:MAX_REASON]) for a in answers]


def results_of_error(error: VendorError, count: int, *, repeatable: bool) -> list[Result]:
    """What an error that ended a call means for each of its rows."""
    reason = str(error)[:MAX_REASON]
    match error:
        case RowsRefused(rows=bad):
            return [
                Result(Outcome.REJECTED, bad[row][:MAX_REASON]) if row in bad else NOT_TRIED
                for row in range(count)
            ]
        case AnswerLost():
            return [deferred(reason) if repeatable else Result(Outcome.UNKNOWN, reason)] * count
        case NotFound():
            return [Result(Outcome.MISCONFIGURED, reason)] * count
    return [Result(Outcome.REJECTED, reason)] * count
