"""How long ten contacts take, from notification to moving on, while 100,000 others wait."""

import time
from concurrent.futures import ThreadPoolExecutor
from itertools import count
from statistics import median

from benchmarks.allowance import CONTACTS, LIMIT
from benchmarks.campaigns import PATIENCE, email_step
from benchmarks.figures import Figure, ratio
from elqrelay.delivery.worker import LINGER
from elqrelay_tools.local.customer import Customer
from elqrelay_tools.local.stack import LocalStack
from elqrelay_tools.simulators.eloqua import Step

RECEIPT = {"campaign": "Receipt", "transactional": True}
APART = LINGER + 1  # seconds, or the idle stack's times would include a lane's rest

_batches = count()


def measure() -> list[Figure]:
    with (
        LocalStack(time_scale=1, worker_timeout=120) as local,
        ThreadPoolExecutor() as pool,
    ):
        busy, other = Customer(local, "Busy", limits={"send": LIMIT}), Customer(local, "Other")
        steps = {
            "Ten contacts behind another install's 100,000": (other, email_step(other)),
            "Ten transactional contacts behind their own install's 100,000": (
                busy,
                busy.add_step("responsys-email", RECEIPT),
            ),
        }
        bulk, people = email_step(busy), busy.add_people(CONTACTS)
        idle = {name: [_ten(*each) for _ in range(4)][1:] for name, each in steps.items()}
        loaded: dict[str, list[float]] = {name: [] for name in steps}
        running = pool.submit(lambda: bulk.run(people).wait(PATIENCE))
        time.sleep(APART)
        while not running.done():
            for name, each in steps.items():
                loaded[name].append(_ten(*each))
        running.result()

    figures = []
    for name, seconds in loaded.items():
        print(f"{name}: {[round(each, 1) for each in seconds]}")
        alone = median(idle[name])
        figures += [
            ratio(f"{name}, {label}", pick(seconds), alone, "s", "on an idle stack", at_most=3)
            for label, pick in (("median", median), (f"slowest of {len(seconds)}", max))
        ]
    return figures


def _ten(customer: Customer, step: Step) -> float:
    people = customer.add_people(10, f"ten{next(_batches)}.")
    time.sleep(APART)
    started = time.monotonic()
    if set(step.run(people).wait(PATIENCE).values()) != {"complete"}:
        raise RuntimeError("The ten were not all mailed")
    return time.monotonic() - started
