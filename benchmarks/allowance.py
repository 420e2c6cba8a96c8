"""100,000 contacts against Responsys's allowance: how much of it is used."""

import time
from pathlib import Path
from statistics import mean

from benchmarks.campaigns import PAGE, email_step, finish
from benchmarks.figures import Figure
from elqrelay_tools.local.customer import Customer
from elqrelay_tools.local.stack import LocalStack

CONTACTS, LIMIT, WINDOW = 100_000, 200, 60
PLOT = Path(__file__).parents[1] / "docs/images/allowance.svg"


def measure() -> list[Figure]:
    return [figure for sliding in (False, True) for figure in _send(sliding=sliding)]


def _send(*, sliding: bool) -> list[Figure]:
    with LocalStack(time_scale=1, worker_timeout=120) as local:
        customer = Customer(local, "Bulk", limits={"send": LIMIT})
        customer.account.behaviour.sliding_window = sliding
        step, people = email_step(customer), customer.add_people(CONTACTS)
        started = time.time()
        finish(customer, [step.run(people)], mails=CONTACTS)

    calls = [call for call in customer.account.calls if call.rows]
    sent = sorted(call.time - started for call in calls if call.accepted)
    # The time that each run of a window's worth of calls took, which a lucky start cannot flatter.
    share = WINDOW / mean(
        later - earlier for earlier, later in zip(sent, sent[LIMIT:], strict=False)
    )
    throttled = sum(call.throttled for call in calls) / len(calls)
    used = Figure(
        f"Rate limit used while 100,000 contacts wait, {'sliding' if sliding else 'fixed'} window",
        f"{share:.1%}, with {throttled:.1%} of calls throttled",
        f"{LIMIT} calls a minute",
        "95%, under 1% throttled",
        share >= 0.95 and throttled < 0.01,
    )
    if not sliding:
        return [used]
    _plot(sent)
    counted = (len(calls), customer.account.logins, len(customer.site.syncs))
    least = (CONTACTS // 200, 1, CONTACTS // PAGE)
    texts = (", ".join(map(str, each)) for each in (counted, least))
    name = "Responsys calls, logins and Eloqua syncs for that send"
    return [used, Figure(name, next(texts), next(texts), "equal", counted == least)]


def _plot(sent: list[float]) -> None:
    import matplotlib
    from matplotlib.figure import Figure as Plot

    matplotlib.rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "elqrelay"})
    plot = Plot(figsize=(7, 3), layout="constrained")
    axes = plot.subplots()
    edges = [WINDOW * n for n in range(int(max(sent) // WINDOW) + 2)]
    allowed = [LIMIT * min(n + 1, len(edges) - 1) for n in range(len(edges))]
    axes.step(edges, allowed, where="post", color="0.55", linestyle="--", label="Allowed so far")
    made = range(len(sent) + 1)
    axes.step([0, *sorted(sent)], made, where="post", label="Made so far")
    axes.set(xlabel="Seconds since the first notification", ylabel="Calls of 200 recipients")
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(frameon=False)
    PLOT.parent.mkdir(exist_ok=True)
    plot.savefig(PLOT, metadata={"Date": None})
