"""Installs of the app, and the authorisations that lead to one."""

import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from hashlib import sha256
from secrets import token_urlsafe

from boto3.dynamodb.conditions import Attr

from elqrelay.store.bucket import Bucket
from elqrelay.store.table import EXISTS, Item, Key, Table

AUTHORISATION_LIFE = 3600
INSTALLED = Attr("uninstalled_at").eq(0)
UNINSTALLED = Attr("uninstalled_at").gt(0)


@dataclass(kw_only=True)
class Install(Item):
    """Eloqua gives a site a new id each time it installs the app. Its data stays under the first.

    Each later id has an item too, which holds only `same_as`.
    """

    id: str
    site_id: str = ""
    site_name: str = ""
    user_name: str = ""
    base_url: str = ""
    redirect_uri: str = ""
    responsys_url: str = ""
    responsys_user: str = ""
    responsys_api: str = ""
    responsys_limits: dict[str, int] = field(default_factory=dict)
    tokens_checked_at: int = 0
    uninstalled_at: int = 0
    listing: str | None = "installs"
    due: int = 0
    same_as: str = ""
    later_ids: list[str] = field(default_factory=list)
    enabled_at: int = 0  # when Eloqua gave it its current id
    policy: str = ""  # JSON
    paused_by: str = ""

    @property
    def current_id(self) -> str:
        return self.later_ids[-1] if self.later_ids else self.id

    @property
    def key(self) -> Key:
        return self.id, "install"


@dataclass(kw_only=True)
class Authorisation(Item):
    """An OAuth flow under way. Only a digest of its `state` is kept."""

    digest: str = ""
    install: str = ""
    site_id: str = ""
    site_name: str = ""
    callback: str = ""
    begun_at: int = field(default_factory=lambda: int(time.time()))

    @property
    def key(self) -> Key:
        return f"authorisation#{self.digest}", "authorisation"


class Installs:
    def __init__(self, table: Table, bucket: Bucket, retention: int) -> None:
        self._table = table
        self._bucket = bucket
        self._retention = retention

    def get(self, install: str) -> Install | None:
        """By any of its ids."""
        found = self._find(install)
        return found if found and not found.uninstalled_at else None

    def first_id(self, install: str) -> str:
        """The id under which this one's data is kept."""
        found = self._item(install)
        return (found and found.same_as) or install

    def is_uninstalled(self, install: str) -> bool:
        found = self._find(install)
        return bool(found and found.uninstalled_at)

    def all(self) -> list[Install]:
        return [each for each in self._listed("installs") if not each.uninstalled_at]

    def due(self, by: float) -> Iterator[Install]:
        return self._table.listed(Install, "installs", due_by=by)

    def save(self, install: Install) -> None:
        self._table.put(install)

    def update(self, install: Install, **changes: object) -> None:
        """Change an install, unless it has been uninstalled since it was read."""
        self._table.update(install, INSTALLED, **changes)

    def add_ids(self, install: Install, ids: Sequence[str]) -> bool:
        """The last becomes its current id. False means that it has just been uninstalled."""
        later_ids = list(dict.fromkeys(reversed([*install.later_ids, *ids])))[::-1]
        pointers = (
            Install(id=id, same_as=install.id, listing=None) for id in {*ids} - {install.id}
        )
        update = self._table.updating(install, INSTALLED, {"later_ids": later_ids})
        return self._table.together([update, *map(self._table.putting, pointers)])

    def mark_uninstalled(self, install: str, site_id: str) -> None:
        now = int(time.time())
        marker = Install(id=install, site_id=site_id, uninstalled_at=now)
        self.save(replace(marker, expires=now + self._retention))

    def inherit_ids(self, install: Install) -> None:
        """Point its site's uninstalled ids at a new install, as steps may be called by them."""
        markers = [*self._listed("installs"), *self._listed(_former(install.site_id))]
        own = [m for m in markers if m.uninstalled_at and m.site_id == install.site_id]
        for marker in own:  # which stays one, so that the sweep finishes erasing its data
            self._table.update(marker, UNINSTALLED, same_as=install.id, expires=None)
        if own:
            self.update(install, later_ids=[*(each.id for each in own), install.id])

    def erase(self, install: str, deadline: float) -> bool:
        """Delete all but the install's marker. False means that time ran out first."""
        while self._table.delete_some(install, keep="install") or self._bucket.delete_some(install):
            if time.time() > deadline:
                return False
        return True

    def forget(self, marker: Install) -> None:
        self._table.update(marker, UNINSTALLED, listing=_former(marker.site_id))

    def begin(self, authorisation: Authorisation) -> str:
        """Store the flow and return its `state`."""
        state = token_urlsafe(32)
        authorisation.digest = _digest(state)
        authorisation.expires = int(time.time()) + AUTHORISATION_LIFE
        self._table.put(authorisation)
        return state

    def redeem(self, state: str) -> Authorisation | None:
        """The flow that `state` names, once."""
        found = self._table.get(Authorisation, Authorisation(digest=_digest(state)).key)
        if found and self._table.delete(found.key, EXISTS) and time.time() < (found.expires or 0):
            return found
        return None

    def _listed(self, listing: str) -> Iterator[Install]:
        return self._table.listed(Install, listing, at_once=100)

    def _find(self, install: str) -> Install | None:
        found = self._item(install)
        return self._item(found.same_as) if found and found.same_as else found

    def _item(self, install: str) -> Install | None:
        return self._table.get(Install, Install(id=install).key)


def _former(site_id: str) -> str:
    """The listing of a site's markers, once the sweep has finished with them."""
    return f"uninstalled#{site_id}"


def _digest(state: str) -> str:
    return sha256(state.encode(errors="replace")).hexdigest()
