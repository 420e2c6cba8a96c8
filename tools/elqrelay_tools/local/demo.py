"""One campaign through the local stack, judged by what the simulators received."""

import time
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from elqrelay_tools.local.customer import WELCOME, Customer

NAMES = ("Ada", "Grace", "José", "Zoë", "Priya", "Kwame", "明")
CITIES = ("Leeds", "São Paulo", "Zürich", "Osaka", "Accra")


@dataclass(frozen=True)
class Tally:
    """`lost` counts contacts left on the step, or moved on without the mail that they were due."""

    contacts: int
    mailed: int
    unsubscribed: int
    bad_addresses: int
    lost: int
    mailed_twice: int
    mailed_wrongly: int
    statuses: dict[str, int]
    responsys_calls: int
    eloqua_syncs: int
    first_mailed: list[str]
    seconds: float

    @property
    def sound(self) -> bool:
        return not (self.lost or self.mailed_twice or self.mailed_wrongly)


def run_campaign(customer: Customer, count: int, progress: Callable[[int, int], None]) -> Tally:
    """`progress` hears how many have been mailed, and how many have moved on."""
    people = [_person(number) for number in range(count)]
    ids = customer.site.add_contacts(people)
    started = time.monotonic()
    execution = customer.add_step("responsys-email", WELCOME).run(ids)
    while waiting := execution.counts()["pending"]:
        progress(len(customer.account.outbox), count - waiting)
        if time.monotonic() > started + 120 + count / 200:
            break
        time.sleep(0.1)
    progress(len(customer.account.outbox), count - waiting)
    seconds = round(time.monotonic() - started, 1)

    statuses = execution.statuses()
    mailed = Counter(message.to for message in customer.account.outbox)
    bad = {person["C_EmailAddress"] for person in people if ".." in person["C_EmailAddress"]}
    due = {person["C_EmailAddress"] for person in people if person["subscribed"]} - bad
    lost = 0
    for record, person in zip(ids, people, strict=True):
        address = person["C_EmailAddress"]
        expected = "errored" if address in bad else "complete"
        lost += statuses[record] != expected or (address in due and address not in mailed)
    return Tally(
        contacts=count,
        mailed=len(mailed),
        unsubscribed=sum(not person["subscribed"] for person in people),
        bad_addresses=len(bad),
        lost=lost,
        mailed_twice=sum(times > 1 for times in mailed.values()),
        mailed_wrongly=len(mailed.keys() - due),
        statuses=dict(Counter(statuses.values())),
        responsys_calls=len({message.call for message in customer.account.outbox}),
        eloqua_syncs=len(customer.site.syncs),
        first_mailed=list(mailed)[:3],
        seconds=seconds,
    )


def _person(number: int) -> dict[str, Any]:
    domain = "example..com" if number % 200 == 3 else "example.com"
    return {
        "C_EmailAddress": f"contact{number + 1}@{domain}",
        "C_FirstName": NAMES[number % len(NAMES)],
        "C_City": CITIES[number % len(CITIES)],
        "subscribed": number % 100 != 7,
    }
