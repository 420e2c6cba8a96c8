"""Profile lists, their merge rules, and their extensions."""

import hashlib
import time
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

from .behaviour import Behaviour
from .errors import invalid
from .journal import Call, PermissionChange, Row
from .tables import NO_MATCH, Merged, Records, Table, key_of, rejected

SYSTEM_COLUMNS = {
    "RIID_": "INTEGER",
    "CUSTOMER_ID_": "STR255",
    "EMAIL_ADDRESS_": "STR500",
    "EMAIL_MD5_HASH_": "STR50",
    "EMAIL_SHA256_HASH_": "STR100",
    "EMAIL_FORMAT_": "CHAR",
    "EMAIL_PERMISSION_STATUS_": "CHAR",
    "EMAIL_DELIVERABILITY_STATUS_": "CHAR",
    "MOBILE_NUMBER_": "STR25",
    "MOBILE_COUNTRY_": "STR25",
    "MOBILE_PERMISSION_STATUS_": "CHAR",
    "MOBILE_DELIVERABILITY_STATUS_": "CHAR",
    "POSTAL_STREET_1_": "STR255",
    "POSTAL_STREET_2_": "STR255",
    "CITY_": "STR50",
    "STATE_": "STR50",
    "POSTAL_CODE_": "STR25",
    "COUNTRY_": "STR50",
}
PERMISSIONS = {
    "EMAIL_PERMISSION_STATUS_": "EMAIL_ADDRESS_",
    "MOBILE_PERMISSION_STATUS_": "MOBILE_NUMBER_",
}
_HASHES = {"EMAIL_MD5_HASH_": "md5", "EMAIL_SHA256_HASH_": "sha256"}
_MATCH_COLUMNS = ("RIID_", "CUSTOMER_ID_", "EMAIL_ADDRESS_", "MOBILE_NUMBER_", *_HASHES)
_CHANNELS = {"E": "EMAIL_ADDRESS_", "M": "MOBILE_NUMBER_", "P": "POSTAL_STREET_1_"}
_NO_KEY = (
    "INVALID_PARAMETER:matchColumnName1 is not found in fieldNames "
    "or corresponding value is null or empty"
)


def _choice(rule: Mapping[str, Any], name: str, *allowed: Any) -> Any:
    """A setting of a rule, which is the first allowed value when it is left out."""
    value = allowed[0] if rule.get(name) is None else rule[name]
    if value not in allowed:
        raise invalid(f"{name} must be one of {', '.join(map(str, allowed))}")
    return value


def insert_and_update(rule: Mapping[str, Any]) -> tuple[bool, bool]:
    update = _choice(rule, "updateOnMatch", "REPLACE_ALL", "NO_UPDATE")
    return _choice(rule, "insertOnNoMatch", False, True), update == "REPLACE_ALL"


def match_columns(rule: Mapping[str, Any], suffix: str = "") -> tuple[str, ...]:
    names = [rule.get(f"matchColumnName{number}") for number in (1, 2, 3)]
    columns = tuple(f"{name}{suffix}".upper() for name in names if name)
    if not names[0] or not set(columns) <= set(_MATCH_COLUMNS):
        allowed = ", ".join(column.removesuffix(suffix) for column in _MATCH_COLUMNS)
        raise invalid(f"Match columns must be among {allowed}")
    return columns


@dataclass(frozen=True)
class MergeRule:
    insert: bool
    update: bool
    match: tuple[str, ...]
    statuses: Mapping[str, str]
    default_status: str
    required: tuple[str, ...]

    @classmethod
    def parse(cls, rule: Mapping[str, Any]) -> Self:
        match = match_columns(rule)
        if _choice(rule, "matchOperator", "NONE", "AND") == "NONE" and len(match) > 1:
            raise invalid("matchOperator must be AND when there are two match columns")
        codes = str(rule.get("rejectRecordIfChannelEmpty") or "").replace(",", " ").split()
        if not set(codes) <= set(_CHANNELS):
            raise invalid("rejectRecordIfChannelEmpty takes the channel codes E, M and P")
        default = _choice(rule, "defaultPermissionStatus", "OPTOUT", "OPTIN")
        return cls(
            *insert_and_update(rule),
            match,
            {str(rule.get("optinValue") or "I"): "I", str(rule.get("optoutValue") or "O"): "O"},
            "I" if default == "OPTIN" else "O",
            tuple(_CHANNELS[code] for code in codes),
        )


class ProfileList(Table):
    def __init__(
        self, name: str, folder: str, columns: dict[str, str], changes: list[PermissionChange]
    ) -> None:
        super().__init__(name, folder, SYSTEM_COLUMNS | columns)
        self.extensions: list[Extension] = []
        self._changes = changes

    def insert(self, row: Row) -> int:
        deliverable = {"EMAIL_DELIVERABILITY_STATUS_": "D", "MOBILE_DELIVERABILITY_STATUS_": "D"}
        return super().insert(deliverable | row)

    def write(self, id: int, changes: Row) -> None:
        derived: Row = {"RIID_": str(id)}
        if address := changes.get("EMAIL_ADDRESS_"):
            for column, algorithm in _HASHES.items():
                digest = hashlib.new(algorithm, address.lower().encode(), usedforsecurity=False)
                derived[column] = digest.hexdigest()
        super().write(id, changes | derived)

    def remove(self, id: int) -> None:
        super().remove(id)
        for extension in self.extensions:
            if id in extension.rows:
                extension.remove(id)

    def screen(self, rows: list[Row], rule: MergeRule, behaviour: Behaviour) -> dict[int, Merged]:
        """The malformed rows, by position. Nothing is written."""
        bad, seen = {}, set()
        for position, row in enumerate(rows):
            key = key_of(rule.match, row)
            statuses = {column: rule.statuses.get(row.get(column) or "") for column in PERMISSIONS}
            if reason := self.malformed(row | statuses):
                bad[position] = rejected(position, reason)
            elif key in seen and all(key) and behaviour.duplicate_keys_refused:
                bad[position] = rejected(position, "Duplicate match column value in the request")
            seen.add(key)
        return bad

    def merge_members(
        self, records: Records, rule: MergeRule, behaviour: Behaviour, call: Call
    ) -> list[Merged]:
        rows = self.read(records)
        return self.merge_screened(rows, self.screen(rows, rule, behaviour), rule, behaviour, call)

    def merge_screened(
        self,
        rows: list[Row],
        bad: dict[int, Merged],
        rule: MergeRule,
        behaviour: Behaviour,
        call: Call,
    ) -> list[Merged]:
        return [
            bad.get(position) or self._merge_member(position, row, rule, behaviour, call)
            for position, row in enumerate(rows)
        ]

    def _merge_member(
        self, position: int, row: Row, rule: MergeRule, behaviour: Behaviour, call: Call
    ) -> Merged:
        if not all(key_of(rule.match, row)):
            return rejected(position, _NO_KEY)
        if empty := [column for column in rule.required if not row.get(column)]:
            return rejected(position, f"{empty[0]} is empty")
        ids = self.find(rule.match, row)
        if ids and not rule.update:
            return Merged("unchanged", ids)
        fields = {column: value for column, value in row.items() if column not in PERMISSIONS}
        stated = {column: rule.statuses.get(row.get(column) or "") for column in PERMISSIONS}
        if not ids:
            if not rule.insert or not {"RIID_", *_HASHES}.isdisjoint(rule.match):
                return rejected(position, NO_MATCH)
            statuses = {column: status or rule.default_status for column, status in stated.items()}
            return Merged("inserted", [self.insert(fields | statuses)])
        default = rule.default_status if behaviour.default_permission_overwrites else None
        for id in ids:
            self.write(id, fields)
            for column, channel in PERMISSIONS.items():
                before, address = self.rows[id].get(column), self.rows[id].get(channel)
                after = stated[column] or (default if address else None)
                if after and after != before:
                    self.write(id, {column: after})
                    change = PermissionChange(
                        address or "",
                        column,
                        before,
                        after,
                        call.number,
                        self.name,
                        id,
                        time.time(),
                    )
                    self._changes.append(change)
        return Merged("updated", ids)


class Extension(Table):
    """At most one row for each member of the parent list, under the member's RIID."""

    def __init__(
        self, name: str, folder: str, columns: dict[str, str], parent: ProfileList
    ) -> None:
        super().__init__(name, folder, {"RIID_": "INTEGER"} | columns)
        self.parent = parent

    def lookup(self, column: str, value: str) -> list[int]:
        return [id for id in self.parent.lookup(column, value) if id in self.rows]

    def extend(self, records: Records, rule: Mapping[str, Any]) -> list[Merged]:
        match = match_columns(rule, suffix="_")
        insert, update = insert_and_update(rule)
        rows = self.read(records, also=_MATCH_COLUMNS)
        if set(rows[0]) <= set(_MATCH_COLUMNS):
            raise invalid("At least one field of the profile extension is required")
        results = []
        for position, row in enumerate(rows):
            ids = self.parent.find(match, row)
            known = all(id in self.rows for id in ids)
            if reason := self.malformed(row):
                results.append(rejected(position, reason))
            elif not all(key_of(match, row)):
                results.append(rejected(position, _NO_KEY))
            elif not ids:
                results.append(rejected(position, "RECORD DOES NOT MATCH ANY CONTACTS IN THE LIST"))
            elif not (known or insert):
                results.append(rejected(position, NO_MATCH))
            else:
                fields = {name: value for name, value in row.items() if name in self.columns}
                for id in ids:
                    if update if id in self.rows else insert:
                        self.write(id, fields | {"RIID_": str(id)})
                results.append(Merged("updated" if known else "inserted", ids))
        return results
