"""What AWS would charge, by the size of Eloqua's notifications, with syncs that take 30 seconds."""

import random
import time
from collections import Counter
from collections.abc import Iterator
from typing import Any

from benchmarks.figures import Figure, ratio
from benchmarks.usage import Usage, metered
from elqrelay.people.history import messages
from elqrelay.people.persons import Person
from elqrelay.telemetry import logger
from elqrelay_tools.local.customer import WELCOME
from tests.support.inprocess.scene import Scene
from tests.support.inprocess.stack import running

SYNC_SECONDS = 30
BULK = 50_000  # more than a minute's allowance, so that lanes have to wait


def measure() -> list[Figure]:
    with running() as stack:
        logger.setLevel("ERROR")
        together = Scene(stack)
        burst = _send(stack, 1_000, page=1, apart=0.06, scene=together)
        calls = len(together.calls("mergeTriggerEmail"))
        alone = _send(stack, 100, page=1, apart=600)
        thousands = _send(stack, 20_000, page=1_000)
        bulk, checked = (_send(stack, BULK, page=5_000, checks=on) for on in (False, True))
        few, many = _lookups(stack)
        short, long = (_send(stack, 20 * pages, page=20, unlimited=True) for pages in (100, 1_000))
    return [
        _cost("One contact to a notification, 1,000 within a minute", burst, 1_000, 40, 25),
        Figure("Responsys calls for those", str(calls), "1,000, one each", "150", calls <= 150),
        _cost("The same, each arriving alone", alone, 100, 200),
        _cost("1,000 to a notification", thousands, 20_000, 2.5),
        _cost("5,000 to a notification, 50,000 against the rate limit", bulk, BULK, 2.5),
        _cost("The same, with a cap and repeats checked", checked, BULK, 5),
        ratio(
            "Finding a person, at ten times the history",
            many,
            few,
            "requests",
            "for a tenth",
            at_most=1,
        ),
        *(
            ratio(
                f"{name} for an execution of 1,000 notifications",
                long.units[name],
                short.units[name],
                "units",
                "for 100",
                at_most=11,
            )
            for name in ("DynamoDB read units", "DynamoDB write units")
        ),
    ]


def email_step(scene: Any, page: int) -> Any:
    scene.slow_syncs(SYNC_SECONDS)
    return scene.customer.add_step("responsys-email", WELCOME, records_per_notification=page)


def arrive(stack: Any, step: Any, people: list[int], apart: float) -> list[Any]:
    """An execution for each person, at this interval."""
    started, executions = time.time(), []
    for number, person in enumerate(people, 1):
        executions.append(step.run([person]))
        stack.clock.run(max(0.001, started + number * apart - time.time()))
        stack.clock.skip(started + number * apart - time.time())
    return executions


def _send(
    stack: Any,
    contacts: int,
    *,
    page: int,
    apart: float = 0,
    unlimited: bool = False,
    checks: bool = False,
    scene: Any = None,
) -> Usage:
    scene = scene or Scene(stack, limits={"send": 100_000} if unlimited else None)
    step, people = email_step(scene, page), scene.customer.add_people(contacts)
    if checks:
        scene.set_policy(frequency_cap={"messages": 3, "days": 7})
        scene.customer.configure(step, WELCOME | {"repeat_after_days": 30})
    random.Random(1).shuffle(people)  # the hardest order in which to look for repeats
    # One contact first, so that the functions are warm and know how long the site's syncs take.
    step.run(scene.customer.add_people(1, "first"))
    stack.settle()
    scene.account.outbox.clear()
    scene.account.calls.clear()
    with metered(stack) as used:
        executions = arrive(stack, step, people, apart) if apart else [step.run(people)]
        stack.settle()
    statuses = {status for each in executions for status in each.statuses().values()}
    if statuses != {"complete"} or list(Counter(scene.sent).values()) != [1] * contacts:
        raise RuntimeError("Not everybody was mailed exactly once and moved on")
    return used


def _lookups(stack: Any) -> Iterator[int]:
    """The requests that find one person, after 3 executions of 300 with them, and after 30."""
    scene = Scene(stack)
    step, people = email_step(scene, 1_000), scene.customer.add_people(300)
    for executions, total in ((3, 3), (27, 30)):
        for _ in range(executions):
            step.run(people)
            stack.settle()
        with metered(stack) as used:
            found = messages(stack.store, scene.install, [Person("person150@example.com")])
        if [each.outcome for each in found] != ["done"] * total:
            raise RuntimeError("The lookup did not find every message")
        yield used.requests


def _cost(name: str, used: Usage, contacts: int, most: float, requests: int = 0) -> Figure:
    each, dollars = used.requests / contacts, used.dollars * 1e6 / contacts
    per_million = {unit: round(amount * 1e6 / contacts) for unit, amount in used.billed.items()}
    print(f"Billed units a million contacts. {name}: {per_million}")
    return Figure(
        name,
        f"{each:.3g} AWS requests each, ${dollars:,.2f} a million",
        "",
        f"{requests} requests, ${most:g}" if requests else f"${most:g}",
        dollars <= most and (each <= requests or not requests),
    )
