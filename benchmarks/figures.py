"""A measurement beside its baseline."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Figure:
    """`met` is None for a figure that has no target."""

    measure: str
    ours: str
    baseline: str
    target: str = ""
    met: bool | None = None


def ratio(
    measure: str,
    ours: float,
    baseline: float,
    unit: str,
    against: str,
    *,
    at_least: float = 0,
    at_most: float = 0,
) -> Figure:
    times = ours / baseline
    target = f"at least {at_least}" if at_least else f"at most {at_most}"
    return Figure(
        measure,
        f"{_number(ours)} {unit} ({times:.2f} times)",
        f"{_number(baseline)} {unit}, {against}",
        f"{target} times" if at_least or at_most else "",
        times >= at_least if at_least else times <= at_most if at_most else None,
    )


def table(figures: list[Figure]) -> str:
    verdicts = {True: "met", False: "**missed**", None: ""}
    rows = [("Measure", "elqrelay", "Baseline", "Target", ""), ("---",) * 5]
    rows += [(f.measure, f.ours, f.baseline, f.target, verdicts[f.met]) for f in figures]
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)


def _number(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"
