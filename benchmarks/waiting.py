"""10,000 executions that are waiting on Eloqua: first for its hourly limit, then for a token."""

import time
from bisect import bisect_left

from benchmarks.costs import arrive, email_step
from benchmarks.figures import Figure
from benchmarks.usage import metered
from tests.support.inprocess.scene import Scene
from tests.support.inprocess.stack import running

EXECUTIONS, LIMIT = 10_000, 4_000
HOUR, SWEEPS_AN_HOUR = 3600, 12
AT_ONCE = 5  # seconds: invocations that start within this of each other are taken to overlap


def measure() -> list[Figure]:
    with running() as stack:
        scene = Scene(stack)
        arrive(stack, email_step(scene, 1), scene.customer.add_people(EXECUTIONS), apart=0.05)
        stack.clock.run(120)
        stack.invocations.clear()
        began = time.time()
        stack.clock.run(HOUR)
        syncs = sum(began <= each.created_at < began + HOUR for each in scene.site.syncs)
        busiest = scene.site.busiest_hour("syncActions")
        starts = [each.at for each in stack.invocations]
        peak = max(bisect_left(starts, at + AT_ONCE) - n for n, at in enumerate(starts))

        scene.site.revoke()
        with metered(stack) as used:
            for _ in range(SWEEPS_AN_HOUR):
                next_sweep = time.time() + 300
                stack.sweep()
                stack.clock.run(300)
                stack.clock.skip(next_sweep - time.time())
        waiting = sum(each.state == "running" for each in scene.customer.executions())
    return [
        Figure(
            "Syncs in an hour, while 10,000 executions wait",
            f"{syncs:,} ({syncs / LIMIT:.1%}); {busiest:,} in the busiest",
            f"{LIMIT:,}, Eloqua's limit",
            "90%",
            syncs >= 0.9 * LIMIT and busiest <= LIMIT,
        ),
        Figure("Invocations at once meanwhile", str(peak), "", "at most 5", peak <= 5),
        Figure(
            f"A day with a revoked token and {waiting:,} still waiting",
            f"${24 * used.dollars:.3f}, at the first hour's rate",
            "",
            "under $1",
            24 * used.dollars < 1,
        ),
    ]
