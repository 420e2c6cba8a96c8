"""Assets and records as the Application API shows them: every value is a string."""

import time
from collections.abc import Mapping, Sequence
from typing import Any, Protocol

from elqrelay_tools.simulators.eloqua import times
from elqrelay_tools.simulators.eloqua.data.database import Database
from elqrelay_tools.simulators.eloqua.data.tables import Field, Table
from elqrelay_tools.simulators.eloqua.refusals import Refusal

Document = dict[str, Any]

CONTACT_PROPERTIES = {
    "emailAddress": "C_EmailAddress",
    "firstName": "C_FirstName",
    "lastName": "C_LastName",
    "accountName": "C_Company",
    "address1": "C_Address1",
    "city": "C_City",
    "province": "C_State_Prov",
    "postalCode": "C_Zip_Postal",
    "country": "C_Country",
    "businessPhone": "C_BusPhone",
    "mobilePhone": "C_MobilePhone",
    "title": "C_Title",
    "isSubscribed": "Email.IsSubscribed",
    "isBounceback": "Email.IsBounced",
    "accountId": "Account.Id",
}
ACCOUNT_PROPERTIES = {
    "name": "M_CompanyName",
    "address1": "M_Address1",
    "city": "M_City",
    "province": "M_State_Prov",
    "postalCode": "M_Zip_Postal",
    "country": "M_Country",
    "businessPhone": "M_BusPhone",
}
DATA_CARD_PROPERTIES = {"contactId": "Contact.Id", "accountId": "Account.Id"}


def unmet(
    type: str, property: str, requirement: str, value: object = None, **more: str
) -> Document:
    return {
        "type": "ObjectValidationError",
        "container": {"type": "ObjectKey", "objectType": type},
        "property": property,
        "requirement": {"type": requirement, **more},
        "value": "<null>" if value is None else str(value),
    }


def refuse(type: str, property: str, requirement: str, value: object = None) -> Refusal:
    """Unlike the Bulk API's, these errors are a list at the top level."""
    status = 409 if requirement == "UniquenessRequirement" else 400
    return Refusal(status, [unmet(type, property, requirement, value)])


class Resource(Protocol):
    type: str

    def ids(self) -> Sequence[int]: ...

    def __contains__(self, id: int) -> bool: ...

    def show(self, id: int, depth: str) -> Document: ...

    def term(self, id: int, name: str) -> str:
        """The value to search or sort by. Raises KeyError if the term is unknown."""

    def save(self, id: int | None, body: Document) -> int: ...

    def delete(self, id: int) -> None: ...


class Assets:
    def __init__(self, site: Database, type: str) -> None:
        self.type = type
        self._site = site
        self._assets = site.assets[type]

    def ids(self) -> Sequence[int]:
        return list(self._assets)

    def __contains__(self, id: int) -> bool:
        return id in self._assets

    def show(self, id: int, depth: str) -> Document:
        asset = self._assets[id]
        return (asset.properties if depth != "minimal" else {}) | {
            "type": self.type,
            "currentStatus": "Active" if asset.active else "Draft",
            "id": str(id),
            "createdAt": str(int(asset.created_at)),
            "depth": depth,
            "name": asset.name,
            "updatedAt": str(int(asset.updated_at)),
        }

    def term(self, id: int, name: str) -> str:
        shown = {key.lower(): value for key, value in self.show(id, "complete").items()}
        return str(shown.get(name.lower(), ""))

    def save(self, id: int | None, body: Document) -> int:
        name = body.get("name")
        if not isinstance(name, str) or not name:
            raise refuse(self.type, "name", "NotNullRequirement")
        asset = self._site.add_asset(self.type, name) if id is None else self._assets[id]
        asset.name, asset.properties, asset.updated_at = name, body, time.time()
        return asset.id

    def delete(self, id: int) -> None:
        del self._assets[id]


class Records:
    def __init__(self, table: Table, type: str, properties: Mapping[str, str]) -> None:
        self.type = type
        self._table = table
        self._properties = {name: table.field(key) for name, key in properties.items()}
        first = next(iter(table.fields), table.field("Id"))
        self._stamps = {
            "createdAt": table.field("CreatedAt"),
            "updatedAt": table.field("UpdatedAt"),
        }
        terms = {"id": table.field("Id"), "name": first, **self._stamps, **self._properties}
        self._terms = {name.lower(): field for name, field in terms.items()}

    def ids(self) -> Sequence[int]:
        return self._table.ids()

    def __contains__(self, id: int) -> bool:
        return id in self._table

    def show(self, id: int, depth: str) -> Document:
        shown: Document = {"type": self.type, "id": str(id), "depth": depth}
        shown |= {"name": self.term(id, "name")}
        shown |= {name: self._read(id, field) for name, field in self._stamps.items()}
        # Only contacts hold anything back at the lesser depths.
        depth = depth if self.type == "Contact" else "complete"
        if depth != "minimal":
            shown |= {k: v for k, f in self._properties.items() if (v := self._read(id, f))}
        if depth == "complete":
            shown["fieldValues"] = [
                {"type": "FieldValue", "id": str(field.id)}
                | ({"value": value} if (value := self._read(id, field)) else {})
                for field in self._table.fields
                if field not in self._properties.values() and not field.system_time
            ]
        return shown

    def term(self, id: int, name: str) -> str:
        if name.lower() in self._terms:
            return self._read(id, self._terms[name.lower()])
        # A date named by its internal name is compared as Eastern time, to the second.
        field = self._table.field(name)
        value = self._table.reader(field)(id)
        return times.shifted(value, -5)[:19] if field.system_time else value

    def save(self, id: int | None, body: Document) -> int:
        given = {field: body[name] for name, field in self._properties.items() if name in body}
        for entry in body.get("fieldValues") or ():
            field = self._table.paths.get(f"Field[{entry.get('id')}]")
            if not field:
                raise refuse(self.type, "fieldValues", "IdRequirement", entry.get("id"))
            if not field.read_only:
                given[field] = entry.get("value")
        values = {field.key: self._clean(field, value) for field, value in given.items()}
        if self.type == "Contact":
            address = values.get("C_EmailAddress")
            if not address:
                raise refuse(self.type, "emailAddress", "NotNullRequirement")
            if self._table.find(self._properties["emailAddress"], address) not in ([], [id]):
                raise refuse(self.type, "emailAddress", "UniquenessRequirement", address)
        if id is None:
            return self._table.insert(values, times.now())
        self._table.update(id, values, times.now())
        return id

    def delete(self, id: int) -> None:
        self._table.delete(id)

    def _read(self, id: int, field: Field) -> str:
        value = self._table.reader(field)(id)
        if field.type == "flag":
            return "true" if value == "1" else "false"
        return times.unix(value) if field.type == "date" else value

    def _clean(self, field: Field, value: object) -> str:
        text = "" if value is None else str(value)
        if field.type == "flag":
            text = {"true": "1", "false": "0"}.get(text.lower(), text)
        try:
            return field.clean(times.stamp(int(text)) if text and field.type == "date" else text)
        except (ValueError, OverflowError):
            raise refuse(self.type, field.key, "ValidTextRequirement", value) from None
