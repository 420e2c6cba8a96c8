"""What the benchmarks on the local stack share."""

import time
from collections import Counter
from collections.abc import Callable

from elqrelay_tools.local.customer import WELCOME, Customer
from elqrelay_tools.simulators.eloqua import Execution, Step

PAGE = 5_000
PATIENCE = 900


def email_step(customer: Customer, page: int = PAGE) -> Step:
    return customer.add_step("responsys-email", WELCOME, records_per_notification=page)


def wait_for(condition: Callable[[], object], every: float = 0.2) -> None:
    give_up = time.monotonic() + PATIENCE
    while not condition():
        if time.monotonic() > give_up:
            raise TimeoutError("The run did not finish")
        time.sleep(every)


def finish(customer: Customer, executions: list[Execution], *, mails: int) -> None:
    """Wait for the end, and refuse to give a figure for a run that broke a promise."""
    statuses = {status for each in executions for status in each.wait(PATIENCE).values()}
    wait_for(lambda: not customer.site.definitions)
    times = Counter(message.to for message in customer.account.outbox)
    if statuses != {"complete"} or len(times) != mails or set(times.values()) != {1}:
        raise RuntimeError("Not everybody was mailed exactly once and moved on")
