"""Tells Eloqua a page's outcomes, and closes the page. Nothing here writes to the journal."""

import time
from contextlib import suppress
from functools import cached_property, partial

from elqrelay.eloqua import Reject, Sync
from elqrelay.eloqua.syncs import INVALID_VALUE
from elqrelay.errors import VendorError
from elqrelay.outcome import Outcome, Result
from elqrelay.reporting import statuses
from elqrelay.reporting.statuses import Group
from elqrelay.reporting.syncs import Failed, Job, SyncRequest, Syncs
from elqrelay.store import Store, lines, reports
from elqrelay.store.environment import DAY
from elqrelay.store.instances import Instance
from elqrelay.store.journal import Journal
from elqrelay.store.lanes import Lane
from elqrelay.store.pages import State, Values, closed
from elqrelay.store.reports import RefusedValues, by_position
from elqrelay.telemetry import count

MAX_REFUSALS = 8
STARTS_AT_ONCE = 4
EVERY_RECORD = -1  # in place of a position, for a page whose records were never fetched


class Report:
    """An action's values are imported first, and those records' statuses follow."""

    def __init__(self, store: Store, syncs: Syncs, instance: Instance) -> None:
        self._store = store
        self._syncs = syncs
        self._page = syncs.page
        self._instance = instance
        self._imported = self._page.imported
        self._unreported = reports.unreported(self._page)
        self._refused = reports.refused_values(self._page)
        syncs.progress = self._progress

    def advance(self) -> None:
        syncs, instance = self._syncs, self._instance
        syncs.jobs = syncs.jobs or self._new_jobs()
        # A feeder's import must not be repeated, so each is stored before another starts.
        starts = int(instance.active) if instance.kind == "feeder" else STARTS_AT_ONCE
        for number, job in enumerate(syncs.jobs):
            if syncs.is_due(job) and (job.sync or starts):
                starts -= not job.sync
                self._advance(number, job)
        unfinished = [job for job in syncs.jobs if not job.done]
        if not unfinished and self._statuses_follow():
            self._imported, syncs.jobs = True, []
            vars(self).pop("_groups", None)
            self.advance()
        elif not unfinished:
            self._close()
        elif instance.kind == "feeder" and not (instance.active or any(j.sync for j in unfinished)):
            self._hold()
        else:
            syncs.wait()

    def _new_jobs(self) -> list[Job]:
        if self._page.blanket:
            return [Job(kind="syncActions")]
        return [Job(kind="imports" if each.written else "syncActions") for each in self._groups]

    def _advance(self, number: int, job: Job) -> None:
        syncs = self._syncs
        try:
            if not job.sync:
                syncs.start(job, self._request(number))
            elif sync := syncs.poll(job):
                if sync.status != "success":
                    self._note_rejects(number, sync)
                syncs.discard(job)
                job.done, syncs.problem = True, ""
        except VendorError as error:
            syncs.set_back(job, error)
            is_hopeless = isinstance(error, Failed) and syncs.has_failed_for_a_day(job)
            if (is_hopeless and not self._has_time_to_spare()) or job.failures >= MAX_REFUSALS:
                with suppress(VendorError):
                    syncs.discard(job)
                job.done = True
                self._give_up(self._group(number), syncs.problem[:200])

    def _has_time_to_spare(self) -> bool:
        """Nobody can retry a decision's report while its other records wait for the feed."""
        return self._has_undecided and time.time() < (self._page.expires or 0) - 2 * DAY

    @property
    def _has_undecided(self) -> bool:
        return bool(self._page.asked_under and self._journal.open)

    def _give_up(self, group: Group, why: str) -> None:
        self._unreported |= dict.fromkeys(group.positions or [EVERY_RECORD], why)
        if group.written:
            refused = RefusedValues(self._if_refused, f"The import failed: {why}", kept=False)
            self._refused |= dict.fromkeys(group.positions, refused)

    def _request(self, number: int) -> SyncRequest:
        if self._page.blanket:
            return statuses.for_whole_execution(self._page, self._instance)
        in_full = partial(self._store.journals.values, self._journal)
        return statuses.request(
            self._page, self._instance, self._groups[number], self._records, in_full
        )

    def _note_rejects(self, number: int, sync: Sync) -> None:
        group = self._group(number)
        rejects = {
            group.positions[reject.index - 1]: reject
            for reject in self._syncs.eloqua.bulk.rejects(sync.uri)
            if 0 < reject.index <= len(group.positions)
        }
        if sync.failed and (not rejects or len(rejects) < len(group.positions)):
            raise self._syncs.failure(sync, "Eloqua's sync ended in error")
        for position, reject in rejects.items():
            if group.written:
                self._refused[position] = self._refused_values(group, reject)
            else:
                self._unreported[position] = (reject.message or reject.code)[:200]

    def _refused_values(self, group: Group, reject: Reject) -> RefusedValues:
        kind, why = self._instance.kind, (reject.message or reject.code)[:200]
        identifier = "f0" if kind == "feeder" else "id"
        fields = ", ".join(group.columns.get(name, name) for name in reject.invalid_fields)[:200]
        is_one_value = reject.code == INVALID_VALUE and identifier not in reject.invalid_fields
        if fields and is_one_value and group.columns.keys() - reject.invalid_fields:
            return RefusedValues(Outcome.DONE, f"Imported without {fields}: {why}", kept=True)
        reason = f"Eloqua refused {fields or 'the values'}: {why}"
        return RefusedValues(self._if_refused, reason, kept=False)

    @property
    def _if_refused(self) -> Outcome:
        """An action's work has been done. A feeder's or a block's is the import itself."""
        return Outcome.DONE if self._instance.kind == "action" else Outcome.REJECTED

    def _statuses_follow(self) -> bool:
        if self._instance.kind != "action" or self._imported or self._page.blanket:
            return False
        return any(job.kind == "imports" for job in self._syncs.jobs)

    def _hold(self) -> None:
        page, syncs = self._page, self._syncs
        if not syncs.move(
            lines.HELD + page.instance, page.received, state=State.HELD, listing=None
        ):
            return
        # The campaign may have started meanwhile, and found nothing held.
        feeder = self._store.instances.get(page.install, page.instance)
        if feeder is None or feeder.active:
            opened = self._store.pages.opened()
            syncs.move(lines.IMPORTS, page.received, state=State.REPORTING, **opened)

    def _progress(self) -> dict[str, object]:
        return {
            "imported": self._imported,
            "unreported": by_position(self._unreported),
            "refused_values": by_position(self._refused),
        }

    def _close(self) -> None:
        page, changes = self._page, self._progress()
        if self._has_undecided:
            self._return_to_lane(changes)
            return
        if self._refused:
            vars(page).update(changes)
            changes["counts"], changes["reasons"] = reports.tally(page, self._journal)
        if self._unreported:
            count("UnreportedPages")
        self._syncs.close(
            **changes | closed(State.UNREPORTED if self._unreported else State.FINISHED),
            reported_through=page.reports_through,
            problem=next(iter(self._unreported.values()), ""),
        )

    def _return_to_lane(self, changes: dict[str, object]) -> None:
        """A decision's other records are still waiting for the feed."""
        page, self._syncs.jobs = self._page, []
        changes |= {"state": State.WORKING, "reported_through": page.reports_through}
        if self._syncs.move(Lane.for_page(page).line, page.received, retell=None, **changes):
            self._store.wake(page)

    def _group(self, number: int) -> Group:
        return Group("", ()) if self._page.blanket else self._groups[number]

    @cached_property
    def _groups(self) -> list[Group]:
        results = reports.untold(self._page, self._journal)
        if self._imported:
            told = {at for at, again in reports.retold(self._page).items() if not again.status}
            written = (at for at, each in results.items() if each.value and at not in told)
            results = {at: self._after_import(at) for at in written}
        return statuses.groups(self._page, self._instance, self._records, results, self._journal)

    def _after_import(self, position: int) -> Result:
        refused = self._refused.get(position)
        return Result(Outcome.REJECTED if refused and not refused.kept else Outcome.DONE)

    @cached_property
    def _journal(self) -> Journal:
        return self._store.journals.read(self._page)

    @cached_property
    def _records(self) -> list[Values]:
        return self._store.pages.records(self._page)
