"""The service that opts people out of email in Responsys, once Eloqua has unsubscribed them."""

import time
from collections.abc import Iterable
from functools import partial
from typing import Any

from pydantic import BaseModel

from elqrelay.people import standing
from elqrelay.people.drafts import EMAIL
from elqrelay.people.persons import Person
from elqrelay.responsys import MAX_ROWS, MergeMembers, Pending, Recipient
from elqrelay.sdk.consent import ADDRESS
from elqrelay.sdk.context import Step
from elqrelay.sdk.records import Record
from elqrelay.sdk.service import Service
from elqrelay.sdk.verdicts import Reject, RetryLater, Suppress, Verdict
from elqrelay.store import Store
from elqrelay.store.environment import HOUR
from elqrelay.store.events import Event, Type
from elqrelay.store.instances import FEEDBACK


class Settings(BaseModel):
    list: str | None = None
    max_age_hours: float = 12 * 24  # late is better than never, and pages last two weeks at least


def _opt_out(store: Store, records: list[Record], step: Step[Settings]) -> list[Verdict | None]:
    """Each profile goes by its RIID, so that twins keep their own permissions for SMS."""
    if not (name := step.settings.list):
        raise Suppress("The install no longer names a list")
    addresses = [record["address"].strip() for record in records]
    back = _subscribed_again(records, step)
    members = step.responsys.members(name, addresses, fields=["RIID_", EMAIL.permission])
    riids = {
        address: [str(each["RIID_"]) for each in found if each[EMAIL.permission] != "O"]
        for address, found in members.items()
        if address not in back
    }
    began = int(time.time())
    failures = _merge(step, name, [riid for own in riids.values() for riid in own])
    refused = {riid for riid, verdict in failures.items() if isinstance(verdict, Reject)}
    changed = (Person.at(address) for address, own in riids.items() if set(own) - refused)
    _note(store, step.install, filter(None, changed), began)

    def verdict(address: str) -> Verdict | None:
        if address in back:
            return Suppress("Subscribed again in Eloqua")
        if not members[address]:
            return Suppress("Not in the list")
        return next((failures[riid] for riid in riids[address] if riid in failures), None)

    return list(map(verdict, addresses))


def _note(store: Store, install: str, people: Iterable[Person], at: int) -> None:
    """So that the event files' rows for these are not passed back to Eloqua."""
    digests, type = (each.digest(store, install) for each in people), Type.TOLD_RESPONSYS
    notes = [Event(install=install, person=each, type=type, at=at) for each in digests]
    store.events.add(standing.without_erased(store, install, notes))


def _subscribed_again(records: list[Record], step: Step[Any]) -> set[str]:
    """Among those that have had to wait. An execution is the time of its export."""
    late = [each["address"].strip() for each in records if int(each.execution) < time.time() - HOUR]
    found = step.eloqua.application.subscriptions(late) if late else {}
    return {address for address, each in found.items() if each.subscribed}


def _merge(step: Step[Any], name: str, riids: list[str]) -> dict[str, Verdict]:
    operation = MergeMembers(name, match="RIID_", update=True, insert=False, opt_in=False)
    failures: dict[str, Verdict] = {}
    for some in (riids[start : start + MAX_ROWS] for start in range(0, len(riids), MAX_ROWS)):
        rows = [Recipient({"RIID_": riid, EMAIL.permission: "O"}) for riid in some]
        results = step.responsys.submit(operation, rows, expires_in=60)
        if isinstance(results, Pending):  # the next look at the profiles will tell
            failures |= dict.fromkeys(some, RetryLater("Responsys has queued the opt-out"))
        else:
            refused = (
                (riid, each) for riid, each in zip(some, results, strict=True) if not each.ok
            )
            failures |= {riid: Reject(each.reason) for riid, each in refused}
    return failures


def service(store: Store) -> Service:
    return Service(
        FEEDBACK,
        "action",
        partial(_opt_out, store),
        settings=Settings,
        fields={"address": ADDRESS},
        batch=True,
        from_eloqua=False,
    )
