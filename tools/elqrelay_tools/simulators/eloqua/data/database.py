"""One site's records and assets, and the ways to seed them."""

import itertools
import re
import threading
import time
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import Any

from elqrelay_tools.simulators.eloqua import times
from elqrelay_tools.simulators.eloqua.data import schema
from elqrelay_tools.simulators.eloqua.data.tables import Field, Reader, Table

Row = Mapping[str, object]

_ROW_KEYS = {
    "subscribed": "Email.IsSubscribed",
    "bounced": "Email.IsBounced",
    "contact": "Contact.Id",
    "account": "Account.Id",
    "campaign": "Campaign.Id",
    "at": "CreatedAt",
}
_FIRST_NAMES = ("Ada", "Bao", "Chloé", "Dmitri", "Esra", "Farid", "Grace")
_LAST_NAMES = ("Ito", "Jones", "Kaur", "López", "Müller", "O'Neil", "Park", "Rossi", "Silva")
_CITIES = ("Austin", "Berlin", "Lagos", "São Paulo", "Tokyo")


@dataclass(eq=False)
class Asset:
    """A campaign, program, email, list or the like. Lists and groups have members."""

    type: str
    id: int
    name: str
    active: bool = False
    members: set[int] = field(default_factory=set)
    properties: dict[str, Any] = field(default_factory=dict)
    created_at: float = field(default_factory=time.time)
    updated_at: float = field(default_factory=time.time)


class Database:
    def __init__(self) -> None:
        self.lock = threading.Condition()
        self.accounts = schema.accounts()
        self.contacts = schema.contacts(self.accounts)
        self.campaigns = schema.campaigns()
        self.custom_objects: dict[int, Table] = {}
        self.events: dict[int, Table] = {}
        self.activities = {
            kind: schema.activities(kind, self.contacts, self.campaigns)
            for kind in schema.ACTIVITY_TYPES
        }
        self.campaign_responses = schema.campaign_responses(self.contacts, self.campaigns)
        self.opportunities = schema.opportunities(self.contacts)
        self.opportunity_contacts: dict[str, set[int]] = defaultdict(set)
        self.email_addresses = schema.email_addresses()
        self.address_statuses: dict[str, set[str]] = defaultdict(set)
        self.assets: dict[str, dict[int, Asset]] = defaultdict(dict)
        self.reports: dict[str, list[dict[str, Any]]] = {}
        self._field_ids = itertools.count(100_200)
        self._asset_ids = itertools.count(101)

    def add_contacts(self, rows: Iterable[Row]) -> list[int]:
        return self.add_records(self.contacts, rows)

    def add_records(self, table: Table, rows: Iterable[Row]) -> list[int]:
        """Store rows keyed by internal name. Addresses go unchecked, as old data can be bad."""
        with self.lock:
            at = times.now()
            return [table.insert(_values(table, row), at) for row in rows]

    def update_record(self, table: Table, record: int, row: Row) -> None:
        with self.lock:
            table.update(record, _values(table, row), times.now())

    def add_field(self, table: Table, key: str, name: str = "", type: str = "string") -> str:
        """Add a field of type string, largeText, number or date, and return its markup."""
        length = 32_000 if type == "largeText" else 250 if table.id else 100
        type = "string" if type == "largeText" else type
        with self.lock:
            table.add_field(Field(key, name or key, type, next(self._field_ids), length=length))
        return table.statement(key)

    def add_custom_object(self, name: str, fields: Iterable[str] | Mapping[str, str]) -> Table:
        return self._add_data_cards("CustomObject", self.custom_objects, name, fields)

    def add_event(self, name: str, fields: Iterable[str] | Mapping[str, str]) -> Table:
        return self._add_data_cards("Event", self.events, name, fields)

    def add_campaign(self, name: str) -> Asset:
        return self.add_asset("Campaign", name)

    def add_asset(self, type: str, name: str, members: Iterable[int] = ()) -> Asset:
        with self.lock:
            if type == "Campaign":
                id = self.campaigns.insert({"CampaignName": name}, times.now())
            else:
                id = next(self._asset_ids)
            asset = self.assets[type][id] = Asset(type, id, name, members=set(members))
            return asset

    def generate_contacts(self, count: int) -> range:
        """Contact n is `contact<n>@example.com`, with a name and a city. Nothing is stored."""
        at = times.now()
        formulas: dict[str, Reader] = {
            "C_EmailAddress": "contact{}@example.com".format,
            "C_FirstName": lambda id: _FIRST_NAMES[id % len(_FIRST_NAMES)],
            "C_LastName": lambda id: _LAST_NAMES[id % len(_LAST_NAMES)],
            "C_City": lambda id: _CITIES[id % len(_CITIES)],
            "C_MobilePhone": lambda id: f"+1202555{100 + id % 100:04}",
            "CreatedAt": lambda _: at,
            "UpdatedAt": lambda _: at,
        }
        with self.lock:
            return self.contacts.generate(count, formulas)

    def generate_activities(self, type: str, count: int, start: datetime, end: datetime) -> range:
        """Activities spread evenly from start up to end, shared among the site's contacts."""
        with self.lock:
            table, contacts = self.activities[type], self.contacts.ids()
            first, step = len(table.ids()) + 1, (end - start).total_seconds() / max(count, 1)
            formulas: dict[str, Reader] = {
                "CreatedAt": lambda id: times.stored(start + timedelta(seconds=step * (id - first)))
            }
            if contacts:
                address = self.contacts.reader(self.contacts.field("C_EmailAddress"))
                formulas["Contact.Id"] = lambda id: str(contacts[id % len(contacts)])
                if "Field(emailaddress)" in table.paths:
                    formulas["EmailAddress"] = lambda id: address(contacts[id % len(contacts)])
            return table.generate(count, formulas)

    def _add_data_cards(
        self, kind: str, tables: dict[int, Table], name: str, fields: Iterable[str]
    ) -> Table:
        with self.lock:
            id = max(tables, default=0) + 1
            table = tables[id] = schema.data_cards(kind, id, name, self.contacts)
            for label in fields:
                type = fields[label] if isinstance(fields, Mapping) else "string"
                self.add_field(table, re.sub(r"\W", "_", label), label, type)
            return table


def _values(table: Table, row: Row) -> dict[str, str]:
    values = {}
    for name, value in row.items():
        field = table.field(_ROW_KEYS.get(name, name).replace(" ", "_"))
        text = "" if value is None else str(int(value) if isinstance(value, bool) else value)
        values[field.key] = times.parse(text) if text and field.type == "date" else text
    return values
