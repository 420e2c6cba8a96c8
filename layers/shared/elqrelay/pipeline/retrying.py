"""An operator's word to try a closed page's failed records again."""

import time
from dataclasses import dataclass

from elqrelay.outcome import Outcome, Result
from elqrelay.store import Store
from elqrelay.store.journal import kept_until
from elqrelay.store.pages import Page, State, unreported


@dataclass(frozen=True)
class Retried:
    records: int = 0  # to be processed again
    reports: int = 0  # whose outcome Eloqua is only to be told again
    unknown_left: int = 0


def retry(store: Store, page: Page, *, include_unknown: bool) -> Retried:
    if page.state not in (State.FINISHED, State.UNREPORTED) or time.time() > kept_until(page):
        return Retried()
    if page.blanket:
        _reopen(store, page, State.RECEIVED)
        return Retried(records=max(1, sum(page.counts.values())))
    journal = store.journals.read(page)
    outcomes = {at: result.outcome for at, result in journal.results.items()}
    wanted = {Outcome.REJECTED, Outcome.MISCONFIGURED} | (
        {Outcome.UNKNOWN} if include_unknown else set()
    )
    instance = store.instances.get(page.install, page.instance)
    if instance is None or instance.kind == "feeder":
        wanted = set()  # a feeder's rows have no work to repeat: send the message again
    again = {at: Result(None) for at, outcome in outcomes.items() if outcome in wanted}
    retold = {
        at: journal.results[at] for at in unreported(page) if at in outcomes and at not in again
    }
    if again or retold:
        store.journals.record(journal, again | retold)
    if journal.open or retold:  # `open` also finds what an interrupted retry left
        _reopen(store, page, State.WORKING)
    unknown = sum(result.outcome == Outcome.UNKNOWN for result in journal.results.values())
    return Retried(len(journal.open), len(retold), unknown)


def _reopen(store: Store, page: Page, state: State) -> None:
    now = int(time.time())
    fresh: dict[str, object] = {"unreported": None, "blanket": "", "problem": "", "counts": {}}
    # The maximum age counts from `received`, and so from now.
    if store.pages.next_run(page, state=state, received=now, due=now + 60, **fresh):
        store.runs.start(page)
