"""One Responsys account: what it holds, and the methods that set it up and read it back."""

from collections.abc import Iterable, Mapping
from datetime import date
from typing import Any, Literal

from .access import Access
from .catalog import Campaign, Catalog
from .errors import Refusal
from .feed.job import Feed
from .feed.source import Source
from .journal import Launch, Message, PermissionChange, Row
from .library import Library
from .lists import PERMISSIONS, Extension, ProfileList
from .request_queue import RequestQueue
from .tables import Table, custom_columns

Fields = Mapping[str, str] | Iterable[tuple[str, str]]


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
        self.library = Library(self.folders)
        self.launches: list[Launch] = []
        self.queue = RequestQueue(self.lock, time_scale)
        self.report_rows: dict[str, list[dict[str, Any]]] = {
            "email": [],
            "sms": [],
            "mobileapps": [],
        }
        self.feed = Feed(
            Source(
                self.lock,
                self.campaigns,
                self.lists,
                self.outbox,
                self.skipped,
                self.permission_changes,
            )
        )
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
        subject: str = "",
    ) -> Campaign:
        with self.lock:
            id = 1001 + len(self.campaigns)
            campaign = Campaign(
                name, folder, id, channel, list, transactional, active, classic, subject
            )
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

    def add_report_rows(
        self,
        channel: Literal["email", "sms", "mobileapps"],
        day: date,
        count: int = 1,
        **figures: object,
    ) -> None:
        """Add launches to a report, beside those derived from the outbox. Each has its own id."""
        with self.lock:
            rows = self.report_rows[channel]
            for id in range(100_001 + len(rows), 100_001 + len(rows) + count):
                usual = {"campaign": f"Campaign {id}", "folder": "Main", "sent": 1, "delivered": 1}
                rows.append({"launchID": id, "sentDate": day.isoformat(), **usual, **figures})

    def remove_folder(self, name: str) -> None:
        """Delete a folder and all that is in it."""
        if name not in self.folders:
            raise Refusal("FOLDER_NOT_FOUND", f"{name} Folder Not Found")
        self.folders.remove(name)
        for catalog in (self.lists, self.extensions, self.tables, self.campaigns):
            for doomed in [key for key, item in catalog.items() if item.folder == name]:
                del catalog[doomed]
        for members in self.lists.values():
            members.extensions = [each for each in members.extensions if each.folder != name]
        self.library.empty(name)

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
        self.add_campaign("Welcome", subject="Welcome aboard")
        self.add_campaign("Receipt", transactional=True, subject="Your receipt")
        self.add_campaign("Reminder", "sms")
        self.add_event("SignedUp")
        self.add_extension(
            "LOYALTY", {"TIER": "STR100", "POINTS": "INTEGER", "RENEWS": "TIMESTAMP"}
        )
        orders = {"ORDER_ID": "STR100", "EMAIL_ADDRESS_": "STR500", "TOTAL": "NUMBER"}
        self.add_table("ORDERS", orders | {"PLACED": "TIMESTAMP"}, ["ORDER_ID"])


def _columns(fields: Fields) -> dict[str, str]:
    return custom_columns(fields.items() if isinstance(fields, Mapping) else fields)
