"""The campaigns that an install follows, by the ids that event files know them by."""

import math
import time
from collections.abc import Iterable
from typing import NamedTuple

from elqrelay.errors import NotAuthorised, Refused
from elqrelay.installs.connections import Connections
from elqrelay.store import Store
from elqrelay.store.feeds import CampaignId, EventFile


class Campaign(NamedTuple):
    name: str
    list: str  # empty for a classic campaign
    is_sent: bool


class Campaigns:
    """Make it after the files have been found, so that it knows of every send that they hold."""

    def __init__(
        self, store: Store, install: str, connections: Connections, *, dry_run: bool
    ) -> None:
        self._store = store
        self._install = install
        self._connections = connections
        self._dry_run = dry_run
        followed = list(store.feeds.followed(install))
        self._sent_since = {each.name.casefold(): each.since for each in followed if each.is_sent}
        self._asked_about = {each.name.casefold() for each in followed if not each.is_sent}
        self._names = self._asked_about.union(self._sent_since)
        self._ids = {each.id: each for each in store.feeds.campaign_ids(install)}
        self._has_asked = not self._names

    def get(self, id: str) -> Campaign | None:
        if id and id not in self._ids:
            self._ask_responsys()
        found = self._ids.get(id)
        if not found or (name := found.name.casefold()) not in self._names:
            return None
        return Campaign(found.name, found.list, name in self._sent_since)

    def missed_in(self, file: EventFile) -> dict[str, str]:
        """The names, by id, of those whose rows it has, but which were not known as it was read."""
        if file.through < time.time() - self._store.env.retention:
            return {}
        known = {id: self._ids[id].name.casefold() for id in file.others if id in self._ids}
        since = self._sent_since | dict.fromkeys(self._asked_about, 0)
        return {id: name for id, name in known.items() if file.through >= since.get(name, math.inf)}

    def missed(self, files: Iterable[EventFile]) -> dict[str, dict[str, int]]:
        """A feed's `missed`."""
        named = self._asked_about.difference(self.unnamed())
        found: dict[str, dict[str, int]] = {name: {} for name in named}
        for file in sorted(files, key=lambda each: each.through):
            for name in self.missed_in(file).values():
                found.setdefault(name, {})[file.type] = file.through
        return found

    def learn(self, pairs: Iterable[tuple[str, str]]) -> None:
        """A LAUNCH_STATE file has the classic campaigns, which Responsys does not list."""
        found = (CampaignId(install=self._install, id=id, name=name[:200]) for id, name in pairs)
        self._keep([each for each in found if each.id and each.name and each.id not in self._ids])

    def look_for_ids(self) -> None:
        if self.unnamed():
            self._ask_responsys()

    def unnamed(self) -> list[str]:
        """Those whose events cannot be told from other senders'. Old ones are left out."""
        oldest = time.time() - self._store.env.retention
        names = self._asked_about | {name for name, at in self._sent_since.items() if at > oldest}
        return sorted(names - {each.name.casefold() for each in self._ids.values()})

    def _ask_responsys(self) -> None:
        if self._has_asked:
            return
        responsys = self._connections.responsys
        try:
            listed = responsys.campaigns()
        except (Refused, NotAuthorised):
            responsys.check()  # raises unless it is only the listing that this user may not see
            listed = []
        own = (each for each in listed if each.id and each.name.casefold() in self._names)
        found = (CampaignId(install=self._install, id=c.id, name=c.name, list=c.list) for c in own)
        self._keep([each for each in found if self._ids.get(each.id) != each])
        self._has_asked = True

    def _keep(self, found: list[CampaignId]) -> None:
        self._ids |= {each.id: each for each in found}
        if not self._dry_run:
            self._store.feeds.save(found)
