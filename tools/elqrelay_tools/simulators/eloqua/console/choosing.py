"""The ways in which the page picks the records to push into a step."""

import re
from collections.abc import Sequence
from functools import partial

from elqrelay_tools.simulators.eloqua.canvas.steps import Step
from elqrelay_tools.simulators.eloqua.data.tables import Table
from elqrelay_tools.simulators.eloqua.refusals import SimulatorError
from elqrelay_tools.simulators.eloqua.site import Site

MOST = 10_000
SUGGESTED = 200
ADDRESS = "C_EmailAddress"
_USUAL_PATHS = ("complete", "yes", "no")


def samples(site: Site, table: Table, count: int) -> list[int]:
    """New records, among them the awkward ones that every real campaign has."""
    _check_count(count)
    contacts = site.generate_contacts(count)
    change = partial(site.update_record, site.contacts)
    for contact in contacts[4::10]:
        change(contact, {"subscribed": False})
    for contact in contacts[7::10]:
        change(contact, {ADDRESS: f"contact{contact}@invalid"})
    return _records_of(site, table, contacts)


def by_address(site: Site, table: Table, typed: str) -> list[int]:
    """An address that no contact has becomes a new contact, with a sample's other fields."""
    addresses = {each.lower(): each for each in re.findall(r"[^\s,;]+", typed)}.values()
    _check_count(len(addresses))
    if odd := [each for each in addresses if "@" not in each]:
        raise SimulatorError(f"{odd[0]!r} is not an email address")
    with site.lock:
        field = site.contacts.field(ADDRESS)
        found = {each: site.contacts.find(field, each) for each in addresses}
        new = [each for each in addresses if not found[each]]
        for address, contact in zip(new, site.generate_contacts(len(new)), strict=True):
            site.update_record(site.contacts, contact, {ADDRESS: address})
            found[address] = [contact]
    return _records_of(site, table, [contacts[0] for contacts in found.values()])


def paths(step: Step) -> dict[str, list[int]]:
    """The records that a feeder has fed, or that have left a step's latest execution, by path."""
    if not step.executions:
        return {"fed": list(dict.fromkeys(step.fed))} if step.fed else {}
    left: dict[str, list[int]] = {path: [] for path in _USUAL_PATHS}
    for record, status in step.executions[max(step.executions)].statuses().items():
        left.setdefault(status, []).append(record)
    return {path: records for path, records in left.items() if records and path != "pending"}


def leaving(step: Step, path: str, table: Table) -> list[int]:
    if step.table is not table:
        raise SimulatorError(f"That step takes {table.name}, and these are {step.table.name}")
    if not (records := paths(step).get(path)):
        raise SimulatorError(f"No record has left {step.service.name} as {path!r}")
    return records


def newest_addresses(site: Site) -> list[str]:
    address = site.contacts.reader(site.contacts.field(ADDRESS))
    return [address(contact) for contact in reversed(site.contacts.ids()[-SUGGESTED:])]


def _check_count(count: int) -> None:
    if not 1 <= count <= MOST:
        raise SimulatorError(f"Push from 1 to {MOST:,} records at a time")


def _records_of(site: Site, table: Table, contacts: Sequence[int]) -> list[int]:
    """For a custom object, each contact gets a new record."""
    if table is site.contacts:
        return list(contacts)
    key, address = table.fields[0].key, site.contacts.reader(site.contacts.field(ADDRESS))
    return site.add_records(table, [{key: address(id), "contact": id} for id in contacts])
