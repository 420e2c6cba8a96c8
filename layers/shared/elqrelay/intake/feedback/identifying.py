"""Picks out the rows that concern an install, and finds whom each is about."""

import re
import time
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

from elqrelay.errors import Forbidden, NotFound
from elqrelay.installs.connections import Connections
from elqrelay.installs.feed_settings import FeedSettings
from elqrelay.intake.feedback.campaigns import Campaigns
from elqrelay.intake.feedback.rows import Row
from elqrelay.people.drafts import EMAIL
from elqrelay.people.evidence import NOT_SENT, OPTED_OUT
from elqrelay.people.persons import Person
from elqrelay.responsys.members import Member
from elqrelay.store import Store
from elqrelay.store.events import Event, Type

FOR_ELOQUA = (*OPTED_OUT, Type.BOUNCE)
BOUNCES = (Type.BOUNCE, Type.SOFT_BOUNCE)
_DELIVERABLE = "EMAIL_DELIVERABILITY_STATUS_"
MAX_REASON = 150


@dataclass
class Found:
    """`address` is empty where the ledger's digest is all that is needed."""

    event: Event
    address: str
    is_for_eloqua: bool
    may_have_moved: bool = False  # the address is the profile's now, and may not be the one meant
    has_opted_in: bool = False  # by the profile, where the opt-in may be too old for the ledger


class Identifier:
    def __init__(
        self,
        store: Store,
        install: str,
        settings: FeedSettings,
        campaigns: Campaigns,
        connections: Connections,
    ) -> None:
        self._store = store
        self._install = install
        self._whole_lists = settings.whole_lists
        self._campaigns = campaigns
        self._connections = connections
        self._oldest = time.time() - store.env.retention

    def may_concern(self, row: Row) -> bool:
        """Most of a shared feed ends here, and costs no request."""
        if row.type in FOR_ELOQUA:
            return bool(self._whole_lists or self._campaigns.get(row.campaign))
        if row.type in (Type.OPT_IN, Type.LAUNCH_STATE):
            return True
        return row.at > self._oldest and bool(self._campaigns.get(row.campaign))

    def identify(self, rows: Sequence[Row]) -> list[Found]:
        # A bounce's own address can be one that the message was forwarded to.
        unsure = [row for row in rows if row.type in BOUNCES or not Person.at(row.address)]
        owners = self._store.events.owners(self._install, map(self._profile, unsure))
        found, lost = [], []
        for row in rows:
            campaign = self._campaigns.get(row.campaign)
            person, owner = self._digest(row.address), owners.get(self._profile(row), "")
            is_right = person and (row.type not in BOUNCES or person == owner)
            is_ours = row.type in FOR_ELOQUA and bool(campaign and campaign.is_sent)
            if self._is_old(row) or (row.type in FOR_ELOQUA and self._whole_lists and not is_ours):
                lost.append(row)
            elif is_right:
                found.append(Found(self._event(row, person), row.address, is_ours))
            elif owner and not is_ours:
                found.append(Found(self._event(row, owner), "", is_for_eloqua=False))
            else:
                lost.append(row)
        return found + self._by_their_profiles(lost, owners)

    def _by_their_profiles(self, rows: list[Row], owners: dict[str, str]) -> list[Found]:
        riids: dict[str, set[str]] = defaultdict(set)
        for row in rows:
            for name in self._lists_for(row):
                riids[name].add(row.riid)
        members = {name: self._members(name, wanted - {""}) for name, wanted in riids.items()}
        found = []
        for row in rows:
            own = {
                name: member
                for name in self._lists_for(row)
                for member in members[name].get(row.riid, ())
            }
            if each := self._among(row, own, owners.get(self._profile(row), "")):
                found.append(each)
        return found

    def _among(self, row: Row, members: dict[str, Member], owner: str) -> Found | None:
        """`members` are the profiles that have the row's RIID, by their lists."""
        campaign, person = self._campaigns.get(row.campaign), self._digest(row.address)
        for name, member in members.items():
            address = member[EMAIL.column] or ""
            is_same = self._digest(address) in {person, owner} - {""}
            is_dead = row.type == Type.BOUNCE and member[_DELIVERABLE] == "U" and not owner
            if address and (is_same or is_dead or (name in self._whole_lists and not row.address)):
                is_ours = bool(campaign and campaign.is_sent) or name in self._whole_lists
                event = self._event(row, self._digest(address))
                is_in = self._is_old(row) and member[EMAIL.permission] == "I"
                return Found(event, address, is_ours and row.type in FOR_ELOQUA, has_opted_in=is_in)
        if not campaign:
            return None
        if owner:  # their address has changed since, and the old one is known only by its digest
            return Found(self._event(row, owner), "", is_for_eloqua=False)
        addresses = {each[EMAIL.column] or "" for each in members.values()} or {row.address}
        if len(addresses) > 1 or not (person := self._digest(address := addresses.pop())):
            return None
        is_ours = campaign.is_sent and row.type in FOR_ELOQUA
        return Found(self._event(row, person), address, is_ours, may_have_moved=True)

    def _is_old(self, row: Row) -> bool:
        return row.type in OPTED_OUT and row.at <= self._oldest

    def _lists_for(self, row: Row) -> list[str]:
        campaign = self._campaigns.get(row.campaign)
        if campaign and campaign.list:
            return [campaign.list]
        return self._every_list if campaign or row.type == Type.OPT_IN else self._whole_lists

    @cached_property
    def _every_list(self) -> list[str]:
        with suppress(Forbidden):
            return [each.name for each in self._connections.responsys.lists()]
        return self._whole_lists

    def _members(self, name: str, riids: set[str]) -> dict[str, list[Member]]:
        fields = [EMAIL.column, _DELIVERABLE, EMAIL.permission]
        with suppress(NotFound):  # the list has been deleted
            return self._connections.responsys.members(name, riids, by="RIID_", fields=fields)
        return {}

    def _event(self, row: Row, person: str) -> Event:
        campaign = self._campaigns.get(row.campaign)
        reason = row.reason if row.type in NOT_SENT else ""
        return Event(
            install=self._install,
            person=person,
            type=row.type,
            at=row.at,
            campaign_id=row.campaign,
            profile=self._profile(row),
            campaign=campaign.name if campaign else "",
            list=row.list,
            reason=re.sub(r"\S+@\S+", "the address", reason[:1000])[:MAX_REASON],
        )

    def _profile(self, row: Row) -> str:
        return row.riid and self._store.ledger.digest(self._install, f"riid {row.list} {row.riid}")

    def _digest(self, address: str) -> str:
        return person.digest(self._store, self._install) if (person := Person.at(address)) else ""
