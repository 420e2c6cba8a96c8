"""Tells Eloqua of a load's opt-outs and bounces. None of these syncs can create a contact."""

import time
from collections.abc import Iterable, Iterator
from functools import cached_property

from elqrelay.eloqua import CONTACTS, EMAIL_ADDRESSES, Eloqua, SyncAction, markup
from elqrelay.installs.feed_settings import FeedSettings
from elqrelay.outcome import Outcome, Result
from elqrelay.people import scrubbing, standing
from elqrelay.people.persons import Person
from elqrelay.reporting.reports import Report
from elqrelay.reporting.syncs import SyncRequest, definition_name
from elqrelay.sdk.consent import ADDRESS
from elqrelay.store import reports
from elqrelay.store.events import Event, Type
from elqrelay.store.instances import BOUNCES, UNSUBSCRIBES
from elqrelay.store.pages import TO, Values


class OptOuts(Report):
    def advance(self) -> None:
        if not any(job.sync or job.done or job.may_have_started for job in self._syncs.jobs):
            self._drop_outdated()
            due = self._due if self._is_global else []
            self._store.events.add(self._notes(Type.TELLING_ELOQUA, self._page.arrived, due))
        super().advance()

    def _drop_outdated(self) -> None:
        """An opt-in may have been read while the load, or Eloqua, kept these waiting."""
        store, page = self._store, self._page
        due = {at: self._person(at) for at in self._due}
        people, dropped = store.events.about(page.install, due.values()), {}
        for at, person in due.items():
            event = int(self._records[at]["at"]), self._records[at]["list"]
            known, in_group = people[person], bool(self._email_group)
            if reason := standing.outdated(page.instance, *event, known, in_group=in_group):
                dropped[at] = Result(Outcome.SUPPRESSED, reason)
        if dropped:
            store.journals.record(self._journal, dropped)
        if page.reports_through < self._journal.length:
            store.pages.update(page, **reports.ready_to_report(page, self._journal)[1])
            self._syncs.jobs = self._syncs.jobs if self._due else []

    def _request(self, number: int) -> SyncRequest:
        is_bounce, email_group = self._page.instance == BOUNCES, self._email_group
        name = definition_name(self._page, "bounces" if is_bounce else "unsubscribes")

        def rows(column: str) -> Iterator[Values]:
            return ({column: self._records[at][TO]} for at in self._groups[number].positions)

        if email_group and not is_bounce:
            to = markup.email_group(email_group)
            return SyncRequest(
                "syncActions",
                lambda eloqua: eloqua.bulk.define_sync_action(
                    CONTACTS, name, destination=to, status="unsubscribed", identifier=ADDRESS
                ),
                lambda: rows("id"),
            )

        def of_addresses(eloqua: Eloqua) -> str:
            fields = {"address": EMAIL_ADDRESSES.fixed_fields[0].statement}
            action = SyncAction("{{GlobalSubscribe}}", status="unsubscribed")
            action = SyncAction("{{Bounceback}}", status="bounced") if is_bounce else action
            return eloqua.bulk.define_import(
                EMAIL_ADDRESSES, name, fields, identifier="address", sync_actions=[action]
            )

        return SyncRequest("imports", of_addresses, lambda: rows("address"))

    def _close(self) -> None:
        store, page, due = self._store, self._page, self._due
        told = (at for at in due if self._is_global and at not in self._unreported)
        notes = self._notes(Type.TOLD_ELOQUA, int(time.time()), told)
        store.events.add(standing.without_erased(store, page.install, notes))
        if page.instance == UNSUBSCRIBES:
            store.events.remove(self._notes(Type.TELLING_ELOQUA, page.arrived, range(page.size)))
        super()._close()
        scrubbing.catch_up(store, page)

    def _notes(self, type: Type, at: int, positions: Iterable[int]) -> list[Event]:
        """By these, the hourly export knows a global unsubscribe for the app's own."""
        people = (self._person(each) for each in positions if TO in self._records[each])
        return [Event(install=self._page.install, person=p, type=type, at=at) for p in people]

    def _person(self, position: int) -> str:
        return Person(self._records[position][TO]).digest(self._store, self._page.install)

    @property
    def _due(self) -> list[int]:
        return [at for at, each in reports.untold(self._page, self._journal).items() if each.value]

    @property
    def _is_global(self) -> bool:
        return self._page.instance == UNSUBSCRIBES and not self._email_group

    @cached_property
    def _email_group(self) -> str:
        """An edit can correct the group of those that wait, but cannot widen it to everything."""
        now = FeedSettings.of(self._store.feeds.get(self._page.install)).email_group
        return str(now or max(each.get("group", "") for each in self._records))
