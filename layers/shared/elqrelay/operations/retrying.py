"""An operator's word to try a closed page's failed records, or its failed reports, again."""

import time
from collections.abc import Iterable, Sequence
from dataclasses import astuple, dataclass

from elqrelay.outcome import REOPENED, Outcome, Result
from elqrelay.store import Store, lines, reports
from elqrelay.store.journal import is_whole
from elqrelay.store.lanes import Lane
from elqrelay.store.pages import Page, State

FAILED = {Outcome.REJECTED, Outcome.MISCONFIGURED, Outcome.FORBIDDEN}
# The first release wrote this over a record that was done, when its import was refused.
DONE_AFTER_ALL = "Eloqua refused the values"


@dataclass(frozen=True)
class Retried:
    records: int = 0  # to be processed again
    reports: int = 0  # whose outcome or values Eloqua is only to be told again
    unknown_left: int = 0
    never_fetched: int = 0  # pages whose export failed, and whose records Eloqua has moved on


def retry_all(
    store: Store, pages: Sequence[Page], *, by: str, include_unknown: bool = False
) -> Retried:
    """`pages` are one step's."""
    if not pages:
        return Retried()
    install, step = pages[0].install, pages[0].instance
    also = ", unknown ones too" * include_unknown
    with store.audit.if_cut_short(install, f"Began to retry records{also}", by=by, instance=step):
        done = total(retry(store, page, include_unknown=include_unknown) for page in pages)
    if done.records or done.reports:
        store.audit.add(install, f"Retried {done.records:,} records{also}", by=by, instance=step)
    return done


def total(parts: Iterable[Retried]) -> Retried:
    return Retried(*map(sum, zip(*map(astuple, parts), strict=True)))


def retry(store: Store, page: Page, *, include_unknown: bool, dry_run: bool = False) -> Retried:
    if page.state not in (State.FINISHED, State.UNREPORTED):
        return Retried()
    journal = store.journals.read(page)
    if not is_whole(page, journal):
        return Retried()
    if page.blanket:
        if page.state == State.FINISHED:
            return Retried(never_fetched=1)
        records = sum(page.counts.values())
        if not dry_run:
            _reopen(store, page, lines.EXPORTS, State.EXPORTING, counts={"waiting": records})
        return Retried(records=max(1, records))

    instance = store.instances.get(page.install, page.instance)
    if instance and not instance.can_run(page.service):
        return Retried()
    has_work = instance and instance.kind != "feeder"  # a feeder's rows need only importing
    results = {at: each for at, each in journal.results.items() if at not in journal.erased}
    again = {
        at: REOPENED
        for at, result in results.items()
        if has_work and _is_wanted(result, include_unknown=include_unknown)
    }
    statuses, values = reports.unreported(page), reports.refused_values(page)
    # A feeder's row that was kept has entered the campaign, and importing it would enter it again.
    fed = {at: values.pop(at) for at in list(values) if values[at].kept and not has_work}
    retell = {
        at: reports.Retell(at in results and (at in values or not has_work), at in statuses)
        for at in journal.results.keys() - again.keys()
        if instance and (at in statuses or (at in values and at in results))
    }
    unknown = sum(_may_have_run(each) for at, each in results.items() if at not in again)
    retried = Retried(len(again) + len(journal.open), len(retell), unknown)
    if dry_run:
        return retried
    if doubtful := {at for at in again if _may_have_run(results[at])}:
        store.pages.update(page, maybe_sent=sorted(doubtful.union(page.maybe_sent or ())))
    if again:
        store.journals.record(journal, again)
    if journal.open or retell:  # `open` also finds what an interrupted retry left
        line = Lane.for_page(page).line
        kept = {"retell": reports.by_position(retell), "refused_values": reports.by_position(fed)}
        _reopen(store, page, line, State.WORKING, **kept)
    return retried


def _is_wanted(result: Result, *, include_unknown: bool) -> bool:
    if result.final:
        return False
    return include_unknown if _may_have_run(result) else result.outcome in FAILED


def _may_have_run(result: Result) -> bool:
    return result.outcome == Outcome.UNKNOWN or result.reason.startswith(DONE_AFTER_ALL)


def _reopen(store: Store, page: Page, line: str, state: State, **changes: object) -> None:
    cleared: dict[str, object] = {
        "unreported": None,
        "refused_values": None,
        "blanket": "",
        "problem": "",
    }
    cleared |= {"age": 0, "aged_at": 0, "asked_under": ""}
    changes = cleared | changes | {"first_received": page.arrived} | store.pages.opened()
    # The maximum age counts from `received`, and so from now.
    store.lines.join(page, line, state=state, received=int(time.time()), **changes)
    store.wake(page)
