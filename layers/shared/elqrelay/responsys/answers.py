"""Reads the results of a call's rows. Nothing but position ties a result to its row."""

import re
from collections.abc import Sequence
from typing import Any

from elqrelay.errors import AnswerLost, NotFound
from elqrelay.responsys.faults import BY_CODE, reading
from elqrelay.responsys.rows import Result

_FAILED = re.compile(r"\s*(MERGE|DELETE)FAILED\b")
_KEPT = re.compile("Deletion Failed:|Duplicate folder path")
_ALREADY_GONE = re.compile(r"(no.(records?|recipient)|records?.not).found", re.I)


def result(ok: bool, riid: object, message: str | None) -> Result:
    known = str(riid).isdecimal() and int(str(riid)) > 0
    # The row's number in the call means nothing to whoever reads the reason.
    reason = re.sub(r"^(\w+: *)?Record \d+ = |^\w+FAILED: *", "", (message or "").strip())
    return Result(ok, str(riid) if known else None, "" if ok else reason or "No reason given")


def triggered(items: Any) -> list[Result]:
    if any(not isinstance(item["success"], bool) for item in items):
        raise ValueError("not a verdict")
    return [result(i["success"], i.get("recipientId"), i.get("errorMessage")) for i in items]


def one_each(function: str, results: list[Result], count: int) -> list[Result]:
    if len(results) > count and all(result.ok for result in results):
        # A row that matches several members has a result for each, so ids cannot be placed.
        return [Result(True)] * count
    if len(results) != count:
        raise AnswerLost(f"Responsys answered {function} with {len(results)} results for {count}")
    # A missing list is reported against every row of an event, not as an error.
    codes = {result.reason.partition(":")[0] for result in results}
    if len(codes) == 1 and BY_CODE.get(code := codes.pop()) is NotFound:
        raise NotFound(f"Responsys answered {function} with {code}", results[0].reason, code=code)
    return results


def deleted(function: str, results: Sequence[Result], count: int) -> list[Result]:
    settled = [Result(True) if r.ok or _ALREADY_GONE.search(r.reason) else r for r in results]
    # One key can delete several members, so the count matters only if there is a failure to place.
    if all(result.ok for result in settled):
        return [Result(True)] * count
    return one_each(function, settled, count)


def from_rest(function: str, answer: Any, count: int) -> list[Result]:
    """The results in a REST answer, whether it came at once or was polled for."""
    name = function.lower()
    with reading(function):
        if "trigger" in name:
            return one_each(function, triggered(answer), count)
        if "folders" in name:
            results = [result(not _KEPT.match(path), None, path) for path in answer["paths"]]
            return one_each(function, results, count)
        # A table echoes its rows, so their first cell is not an RIID.
        results = [
            result(not _FAILED.match(cell), None if "table" in name else cell, cell)
            for cell in (str(record[0]) for record in answer["recordData"]["records"])
        ]
        return (deleted if "delete" in name else one_each)(function, results, count)
