"""One Responsys account: what it holds, and the methods that set it up and read it back."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Literal, Protocol, TypeVar

from .access import Access
from .errors import Refusal
from .journal import Message, PermissionChange, Row
from .lists import PERMISSIONS, Extension, ProfileList
from .tables import Table, custom_columns

Fields = Mapping[str, str] | Iterable[tuple[str, str]]


@dataclass
class Campaign:
    name: str
    folder: str
    id: int
    channel: Literal["email", "sms"]
    list: str
    transactional: bool
    active: bool
    classic: bool  # can be sent, but is not listed


class _Filed(Protocol):
    folder: str


_Item = TypeVar("_Item", bound=_Filed)


class Catalog(dict[str, _Item]):
    """Objects of one kind by name, with the error codes of that kind."""

    def __init__(self, kind: str, folders: set[str]) -> None:
        self._kind = kind
        self._folders = folders

    def named(self, name: str, folder: str | None = None) -> _Item:
        if folder is not None:
            self._check_folder(folder)
        if name not in self or folder not in (None, self[name].folder):
            title = self._kind.replace("_", " ").title()
            raise Refusal(f"{self._kind}_NOT_FOUND", f"{name} {title} Not Found")
        return self[name]

    def add(self, name: str, item: _Item) -> _Item:
        self._check_folder(item.folder)
        if name in self:
            raise Refusal(f"{self._kind}_ALREADY_EXISTS", f"{name} already exists")
        self[name] = item
        return item

    def _check_folder(self, folder: str) -> None:
        if folder not in self._folders:
            raise Refusal("FOLDER_NOT_FOUND", f"{folder} Folder Not Found")


class Account(Access):
    def __init__(
        self, user: str, password: str, time_scale: float, limits: Mapping[str, int]
    ) -> None:
        super().__init__(user, password, time_scale, limits)
        self.outbox: list[Message] = []
        self.skipped: list[Message] = []
        self.permission_changes: list[PermissionChange] = []
        self.folders = {"Main"}
        self.lists = Catalog[ProfileList]("LIST", self.folders)
        self.extensions = Catalog[Extension]("PROFILE_EXTENSION", self.folders)
        self.tables = Catalog[Table]("TABLE", self.folders)
        self.campaigns = Catalog[Campaign]("CAMPAIGN", self.folders)
        self.events: dict[str, int] = {}
        self._seed()

    def add_folder(self, name: str) -> None:
        with self.lock:
            if name in self.folders:
                raise Refusal("FOLDER_ALREADY_EXISTS", f"{name} already exists")
            self.folders.add(name)

    def add_list(self, name: str, fields: Fields = (), *, folder: str = "Main") -> ProfileList:
        """`fields` gives each custom column's type: STR500, INTEGER, NUMBER, TIMESTAMP..."""
        with self.lock:
            members = ProfileList(name, folder, _columns(fields), self.permission_changes)
            return self.lists.add(name, members)

    def add_extension(
        self, name: str, fields: Fields, *, list: str = "CONTACTS", folder: str = "Main"
    ) -> Extension:
        with self.lock:
            extension = Extension(name, folder, _columns(fields), self.lists.named(list))
            extension.parent.extensions.append(self.extensions.add(name, extension))
            return extension

    def add_table(
        self, name: str, fields: Fields, primary_key: Iterable[str] = (), *, folder: str = "Main"
    ) -> Table:
        with self.lock:
            return self.tables.add(name, Table(name, folder, _columns(fields), primary_key))

    def add_campaign(
        self,
        name: str,
        channel: Literal["email", "sms"] = "email",
        *,
        list: str = "CONTACTS",
        folder: str = "Main",
        transactional: bool = False,
        active: bool = True,
        classic: bool = False,
    ) -> Campaign:
        with self.lock:
            id = 1001 + len(self.campaigns)
            campaign = Campaign(name, folder, id, channel, list, transactional, active, classic)
            return self.campaigns.add(name, campaign)

    def add_event(self, name: str) -> None:
        with self.lock:
            self.events.setdefault(name, 2001 + len(self.events))

    def add_member(
        self,
        email: str | None = None,
        *,
        permission: Literal["I", "O"] = "I",
        deliverable: bool = True,
        list: str = "CONTACTS",
        **fields: str | None,
    ) -> int:
        """Add a member, even if another has the same address, and return the RIID."""
        row: Row = {"EMAIL_ADDRESS_": email, **dict.fromkeys(PERMISSIONS, permission)}
        for channel in ("EMAIL", "MOBILE"):
            row[f"{channel}_DELIVERABILITY_STATUS_"] = "D" if deliverable else "U"
        with self.lock:
            members = self.lists.named(list)
            row.update(zip(members.resolve(fields), fields.values(), strict=True))
            return members.insert(row)

    def member(self, address: str, list: str = "CONTACTS") -> Row | None:
        """The first member with this email address or mobile number."""
        with self.lock:
            members = self.lists.named(list)
            ids = members.lookup("EMAIL_ADDRESS_" if "@" in address else "MOBILE_NUMBER_", address)
            return dict.fromkeys(members.columns) | members.rows[ids[0]] if ids else None

    def members(self, name: str = "CONTACTS") -> list[Row]:
        return self._copy(self.lists.named(name))

    def rows(self, name: str) -> list[Row]:
        """The rows of a profile extension or a supplemental table."""
        return self._copy(self.extensions.get(name) or self.tables.named(name))

    def _copy(self, table: Table) -> list[Row]:
        with self.lock:
            return [dict.fromkeys(table.columns) | row for row in table.rows.values()]

    def _seed(self) -> None:
        names = dict.fromkeys(["FIRST_NAME", "LAST_NAME", "COMPANY"], "STR500")
        self.add_list("CONTACTS", names | {"SIGNED_UP": "TIMESTAMP"})
        self.add_campaign("Welcome")
        self.add_campaign("Receipt", transactional=True)
        self.add_campaign("Reminder", "sms")
        self.add_event("SignedUp")
        self.add_extension(
            "LOYALTY", {"TIER": "STR100", "POINTS": "INTEGER", "RENEWS": "TIMESTAMP"}
        )
        orders = {"ORDER_ID": "STR100", "EMAIL_ADDRESS_": "STR500", "TOTAL": "NUMBER"}
        self.add_table("ORDERS", orders | {"PLACED": "TIMESTAMP"}, ["ORDER_ID"])


def _columns(fields: Fields) -> dict[str, str]:
    return custom_columns(fields.items() if isinstance(fields, Mapping) else fields)
