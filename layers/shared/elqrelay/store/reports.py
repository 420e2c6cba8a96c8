"""What Eloqua has been told about a page. What was done is the journal's, and stays as it is."""

from collections import Counter
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from elqrelay.explanations import commonest
from elqrelay.outcome import Outcome, Result
from elqrelay.store import lines
from elqrelay.store.formats import pack, unpack
from elqrelay.store.journal import Journal
from elqrelay.store.pages import Page, State
from elqrelay.telemetry import count

TOP_REASONS = 5


class RefusedValues(NamedTuple):
    """An import refused some of a row, which it `kept`, or all. `outcome` is the one to show."""

    outcome: str
    reason: str
    kept: bool


class Retell(NamedTuple):
    """What a retry has asked for Eloqua to be given again."""

    values: bool
    status: bool


def retold(page: Page) -> dict[int, Retell]:
    return {at: Retell(*row[:2]) for at, row in (unpack(page.retell) if page.retell else ())}


def untold(page: Page, journal: Journal) -> dict[int, Result]:
    told, again = page.reported_through, retold(page)
    found = {at: each for at, each in journal.results.items() if journal.written_in[at] >= told}
    for at, wanted in again.items():
        result = journal.results[at]
        is_written = isinstance(result.value, Mapping) and not wanted.values
        found[at] = replace(result, value=None) if is_written else result
    return found


def unfed(page: Page) -> Collection[int]:
    """A feeder's rows are done from the start, though nobody is fed until Eloqua has them."""
    is_unsent = page.feeds and page.state in (State.REPORTING, State.ABANDONED)
    if not (is_unsent or page.state == State.HELD):
        return ()
    return retold(page).keys() if page.is_retry else range(page.size)


def unreported(page: Page) -> dict[int, str]:
    """The positions whose status Eloqua would not take, with its reason for each."""
    return dict(unpack(page.unreported)) if page.unreported else {}


def refused_values(page: Page) -> dict[int, RefusedValues]:
    rows = unpack(page.refused_values) if page.refused_values else ()
    return {at: RefusedValues(*row[:3]) for at, row in rows}


def by_position(values: Mapping[int, object]) -> bytes | None:
    """The stored form of `unreported`, `refused_values` and `retell`."""
    return pack(list(values.items())) if values else None


def results(page: Page, journal: Journal) -> dict[int, Result]:
    """Each record's outcome and reason, as people are shown them."""
    refused = refused_values(page).items()
    return journal.results | {
        at: Result(Outcome(each.outcome), each.reason) for at, each in refused
    }


def tally(page: Page, journal: Journal) -> tuple[dict[str, int], list[list[Any]]]:
    """A page's count of each outcome, and its commonest reasons."""
    if page.blanket:
        return {page.blanket: page.reasons[0][2]}, page.reasons
    shown = results(page, journal).values()
    reasons = Counter((str(each.outcome), each.reason) for each in shown if each.reason)
    top = commonest(((*key, times) for key, times in reasons.items()), TOP_REASONS)
    return dict(Counter(str(each.outcome) for each in shown)), list(map(list, top))


def answer(result: Result) -> str:
    """The path that a decision gave the record, if any."""
    if not isinstance(result.value, bool):
        return ""
    return "yes" if result.value else "no"


def answers(journal: Journal) -> dict[str, int]:
    return dict(Counter(filter(None, map(answer, journal.results.values()))))


def ready_to_report(page: Page, journal: Journal) -> tuple[str, dict[str, object]]:
    """The line for a page whose records all have outcomes, and its changes on joining it."""
    counts, reasons = tally(page, journal)
    imports = any(isinstance(each.value, str | Mapping) for each in untold(page, journal).values())
    line = lines.RUNNING if page.syncs else lines.IMPORTS if imports else lines.SYNC_ACTIONS
    changes = {"state": State.REPORTING, "counts": counts, "reasons": reasons, "problem": ""}
    settled_in = pack([journal.written_in.get(at, -1) for at in range(page.size)])
    return line, {
        **changes,
        "answers": answers(journal) or None,
        "reports_through": journal.length,
        "settled_in": settled_in,
    }


def count_outcomes(journal: Journal, since: int) -> None:
    """Add to the metrics the outcomes from this entry of the journal on."""
    new = (each.outcome for at, each in journal.results.items() if journal.written_in[at] >= since)
    for outcome, records in Counter(new).items():
        count(f"Records{str(outcome).title()}", records)
