"""100,000 contacts against Responsys's allowance: how much of it is used, and at what cost."""

import time
from collections import Counter
from pathlib import Path

from benchmarks.campaigns import PAGE, email_step, finish
from benchmarks.figures import Figure
from benchmarks.usage import Usage, probed_stack, usage
from elqrelay_tools.local.customer import Customer

CONTACTS, LIMIT, WINDOW = 100_000, 200, 30
PLOT = Path(__file__).parents[1] / "docs/images/allowance.svg"


def measure() -> list[Figure]:
    with probed_stack(time_scale=WINDOW / 60) as local:
        customer = Customer(local, "Bulk", limits={"send": LIMIT})
        step, people = email_step(customer), customer.add_people(CONTACTS)
        time.sleep(WINDOW - time.time() % WINDOW)  # so that the first window is a whole one
        started = time.time() // WINDOW * WINDOW
        finish(customer, [step.run(people)], mails=CONTACTS)
        used = usage(local)

    calls = [call for call in customer.account.calls if call.rows]
    sent = [call.time - started for call in calls if call.accepted]
    windows = Counter(int(at // WINDOW) for at in sent)
    waiting = range(max(windows))  # in the last, the contacts run out
    share = sum(windows[each] for each in waiting) / (LIMIT * len(waiting))
    throttled = sum(call.throttled for call in calls) / len(calls)
    counted = (len(calls), customer.account.logins, len(customer.site.syncs))
    least = (CONTACTS // 200, 1, CONTACTS // PAGE)
    _plot(sent)
    return [
        Figure(
            "Allowance used while 100,000 contacts wait",
            f"{share:.1%}, with {throttled:.1%} of calls throttled",
            f"{LIMIT} calls in each {WINDOW} s window",
            "95%, under 1% throttled",
            share >= 0.95 and throttled < 0.01,
        ),
        Figure(
            "Responsys calls, logins and Eloqua syncs for that send",
            ", ".join(map(str, counted)),
            ", ".join(map(str, least)),
            "equal",
            counted == least,
        ),
        *cost(used, CONTACTS, "5,000 to a notification", targets=True),
    ]


def cost(used: Usage, contacts: int, how: str, *, targets: bool = False) -> list[Figure]:
    requests, dollars = used.requests * 1e3 / contacts, used.dollars * 1e6 / contacts
    per_million = {name: round(count * 1e6 / contacts) for name, count in used.units.items()}
    print(f"Billed units a million contacts, {how}: {per_million}")
    return [
        Figure(
            f"AWS requests a 1,000 contacts and cost a million, {how}",
            f"{requests:,.0f} requests, ${dollars:,.2f}",
            "the row for one contact to a notification" if targets else "",
            "60 requests, $0.30" if targets else "",
            requests <= 60 and dollars <= 0.30 if targets else None,
        )
    ]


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
