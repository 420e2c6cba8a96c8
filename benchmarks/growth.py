"""20,000 contacts and 200,000, each on a new stack, with an allowance that never binds."""

import json
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from unittest.mock import patch

from benchmarks.campaigns import email_step, finish
from benchmarks.figures import Figure, ratio
from elqrelay_tools.local.customer import Customer
from elqrelay_tools.local.stack import LocalStack

SMALL, LARGE = 20_000, 200_000
SAME = 1.1  # the allocator's own drift is a few per cent


def measure() -> list[Figure]:
    (small_time, small), (large_time, large) = _run(SMALL), _run(LARGE)
    most = max(small.keys() & large.keys(), key=lambda name: large[name] / small[name])
    print(f"Peak MB a function, small then large: {small} {large}")
    memory, against = f"Peak memory of the function that grew most ({most})", "for 20,000"
    return [
        ratio("Time for 200,000 contacts", large_time, small_time, "s", against, at_most=11),
        ratio(memory, large[most], small[most], "MB", against, at_most=SAME),
    ]


@contextmanager
def probed_stack() -> Iterator[LocalStack]:
    path = [str(Path(__file__).parent / "probe"), os.environ.get("PYTHONPATH", "")]
    with (
        patch.dict(os.environ, PYTHONPATH=os.pathsep.join(filter(None, path))),
        LocalStack(time_scale=0.5, worker_timeout=120) as local,
    ):
        yield local


def peaks(local: LocalStack) -> dict[str, float]:
    """Each function's peak memory, in MB."""
    notes = (local.emulator.folder / "invocations.jsonl").read_text().splitlines()
    return dict(sorted(map(tuple, map(json.loads, notes))))


def _run(contacts: int) -> tuple[float, dict[str, float]]:
    with probed_stack() as local:
        customer = Customer(local, "Growth", limits={"send": 100_000})
        step, people = email_step(customer), customer.add_people(contacts)
        started = time.monotonic()
        finish(customer, [step.run(people)], mails=contacts)
        return time.monotonic() - started, peaks(local)
