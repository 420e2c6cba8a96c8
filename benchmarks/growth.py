"""20,000 contacts and 200,000, each on a new stack, with an allowance that never binds."""

import time

from benchmarks.allowance import cost
from benchmarks.campaigns import PAGE, email_step, finish
from benchmarks.figures import Figure, ratio
from benchmarks.usage import Usage, probed_stack, usage
from elqrelay_tools.local.customer import Customer

SMALL, LARGE = 20_000, 200_000
SAME = 1.1  # the allocator's own drift is a few per cent


def measure() -> list[Figure]:
    (small_time, small), (large_time, large) = _run(SMALL, PAGE), _run(LARGE, PAGE)
    growth = {name: peak / small.peaks[name] for name, peak in large.peaks.items()}
    most = max(growth, key=lambda name: growth[name])
    print(f"Peak MB a function, small then large: {small.peaks} {large.peaks}")
    against = "for 20,000"
    return [
        ratio("Time for 200,000 contacts", large_time, small_time, "s", against, at_most=11),
        ratio(
            "AWS requests for them", large.requests, small.requests, "requests", against, at_most=11
        ),
        ratio(
            f"Peak memory of the function that grew most ({most})",
            large.peaks[most],
            small.peaks[most],
            "MB",
            against,
            at_most=SAME,
        ),
        *cost(_run(SMALL, 1_000)[1], SMALL, "1,000 to a notification"),
    ]


def _run(contacts: int, page: int) -> tuple[float, Usage]:
    with probed_stack(time_scale=0.5) as local:
        customer = Customer(local, "Growth", limits={"send": 100_000})
        step, people = email_step(customer, page), customer.add_people(contacts)
        started = time.monotonic()
        finish(customer, [step.run(people)], mails=contacts)
        return time.monotonic() - started, usage(local)
