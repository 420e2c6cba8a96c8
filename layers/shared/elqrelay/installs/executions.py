"""Executions as people see them: each is the sum of its pages."""

import json
from collections import Counter
from collections.abc import Iterable, Iterator
from datetime import UTC, datetime
from functools import cache
from itertools import groupby

from elqrelay.explanations import commonest
from elqrelay.installs.asset_events import read_event
from elqrelay.outcome import Outcome
from elqrelay.sdk.activity import Activity, Execution, Figures, Funnel
from elqrelay.sdk.records import Asset
from elqrelay.store import Store, reports
from elqrelay.store.instances import FEEDBACK, Instance
from elqrelay.store.lanes import Lane
from elqrelay.store.pages import Page, State

MENU_PAGES = 400
MENU_ROWS = 20


class Problems:
    """Why pages are waiting. A cause that holds up a whole line is stored once, and read once."""

    def __init__(self, store: Store) -> None:
        self._lease = cache(store.lanes.lease)
        self._run = cache(store.sync_runs.get)
        self._refusal = cache(store.sync_runs.refusal)

    def of(self, page: Page) -> str:
        if page.state == State.WORKING and not page.held:
            lease = self._lease(Lane.for_page(page))
            return (lease and lease.problem) or page.problem
        if page.state in (State.EXPORTING, State.REPORTING):
            return self._refusal(page.install) or page.problem or self._run(page.install).problem
        return page.problem


def of_install(store: Store, install: str) -> Iterator[Execution]:
    services = {each.id: each.service for each in store.instances.of(install)}
    return _executions(store, store.pages.of(install), services)


def steps_on(store: Store, install: str, asset: Asset) -> list[Instance]:
    return [
        step
        for step in (store.instances.of(install) if asset.id else ())
        if step.asset == asset.id and step.asset_type.lower() in ("", asset.type.lower())
    ]


def activity(store: Store, install: str, asset: Asset) -> Activity:
    executions: list[Execution] = []
    figures, funnels = {}, []
    for step in steps_on(store, install, asset):
        pages = store.pages.of(install, step.id, limit=MENU_PAGES)
        executions += _executions(store, pages, {step.id: step.service})
        if step.kind == "action" and (funnel := _funnel(store, step)):
            funnels.append(funnel)
        elif stored := json.loads(step.figures or "{}"):
            fetched = datetime.fromtimestamp(stored["fetched"], UTC)
            figures[stored["campaign"]] = Figures(stored["campaign"], fetched, stored["totals"])
    executions.sort(key=lambda each: each.received, reverse=True)
    changes = sorted(store.changes.of(install, asset.type, asset.id), key=lambda c: -c.received)
    events = [read_event(json.loads(each.event), each.name) for each in changes[:MENU_ROWS]]
    return Activity(executions[:MENU_ROWS], events, list(figures.values()), funnels)


def _funnel(store: Store, step: Instance) -> Funnel | None:
    totals = store.funnels.of_step(step.install, step.id).counts
    return Funnel(step.id, step.service, step.named("campaign"), totals) if totals else None


def _executions(
    store: Store, pages: Iterable[Page], services: dict[str, str]
) -> Iterator[Execution]:
    problems = Problems(store)
    pages = (page for page in pages if page.size or page.problem or page.service != FEEDBACK)
    for (instance, _), group in groupby(pages, lambda page: (page.instance, page.execution)):
        yield _execution(store, list(group), services.get(instance, ""), problems)


def _execution(store: Store, pages: list[Page], service: str, problems: Problems) -> Execution:
    outcomes = Counter(dict.fromkeys(Outcome, 0))
    answers: Counter[str] = Counter()
    reasons = []
    for page in pages:
        counts, own_reasons, own_answers = page.counts, page.reasons, page.answers
        if page.state == State.WORKING:
            journal = store.journals.read(page)
            counts, own_reasons = reports.tally(page, journal)
            own_answers = reports.answers(journal)
        elif unfed := reports.unfed(page):
            counts = counts | {Outcome.DONE: max(0, counts.get(Outcome.DONE, 0) - len(unfed))}
        outcomes.update({outcome: counts.get(outcome, 0) for outcome in Outcome})
        answers.update(own_answers)
        reasons += [(outcome, reason, times) for outcome, reason, times in own_reasons]
    top = commonest(reasons, reports.TOP_REASONS)
    states = {page.state for page in pages}
    notable = (State.HELD, State.UNREPORTED, State.ABANDONED, State.FINISHED)
    first, retries = pages[0], [page.received for page in pages if page.first_received]
    return Execution(
        install=first.install,
        instance=first.instance,
        execution=first.execution,
        service=service,
        received=datetime.fromtimestamp(min(page.arrived for page in pages), UTC),
        state="running" if states - set(notable) else next(str(s) for s in notable if s in states),
        records=max(sum(page.size for page in pages), outcomes.total()),
        outcomes=dict(outcomes),
        reasons=[(Outcome(outcome), reason, times) for outcome, reason, times in top],
        problem=next(filter(None, map(problems.of, pages)), ""),
        retried=datetime.fromtimestamp(max(retries), UTC) if retries else None,
        answers=dict(answers),
    )
