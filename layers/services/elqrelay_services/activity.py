from collections import Counter
from importlib.resources import files

from elqrelay import Asset, Context, Execution, Outcome, app, explain, html

TEMPLATE = files(__package__).joinpath("activity.html").read_text(encoding="utf-8")

OUTCOMES = {
    Outcome.DONE: "done",
    Outcome.SUPPRESSED: "suppressed",
    Outcome.REJECTED: "rejected",
    Outcome.UNKNOWN: "outcome unknown",
    Outcome.MISCONFIGURED: "misconfigured",
    Outcome.FORBIDDEN: "not permitted",
}
STATES = {
    "running": ("Running", "warning"),
    "held": ("Held until activation", "warning"),
    "unreported": ("Eloqua not fully told", "bad"),
    "abandoned": ("Step deleted", "bad"),
}
FIGURES = {
    "sent": "Sent",
    "delivered": "Delivered",
    "uniqueOpens": "Unique opens",
    "clicks": "Clicks",
    "bounced": "Bounced",
}
FUNNEL = {
    "SENT": "Sent",
    "OPEN": "Opened",
    "CLICK": "Clicked",
    "BOUNCE": "Bounced",
    "OPT_OUT": "Opted out",
    "SKIPPED": "Skipped",
    "FAIL": "Failed",
}


def _badge(execution: Execution) -> tuple[str, str]:
    """Its words and its tone. Only an execution that did its job is green."""
    if execution.state in STATES:
        return STATES[execution.state]
    outcomes = execution.outcomes
    done, skipped = outcomes.get(Outcome.DONE, 0), outcomes.get(Outcome.SUPPRESSED, 0)
    failed = sum(outcomes.values()) - done - skipped
    if done:
        return ("Finished with errors", "warning") if failed else ("Finished", "good")
    if outcomes.get(Outcome.UNKNOWN):
        return "Outcome unknown", "warning"
    rejected = ((reason, n) for kind, reason, n in execution.reasons if kind == Outcome.REJECTED)
    if failed and failed == sum(n for reason, n in rejected if reason.startswith("Cancelled by")):
        return "Cancelled", "warning"
    if failed or any(outcome != Outcome.SUPPRESSED for outcome, *_ in execution.reasons):
        return "Failed", "bad"
    return ("Everyone skipped", "warning") if skipped else ("Nothing to do", "")


def _shares(execution: Execution) -> list[tuple[str, str, int]]:
    """The kind, the words and the count of each share of the records."""
    answers, outcomes = execution.answers, Counter(execution.outcomes)
    waiting = execution.records - outcomes.total()
    outcomes[Outcome.DONE] -= sum(answers.values())
    shares = [(path, path, answers.get(path, 0)) for path in ("yes", "no") if answers]
    shares += [(kind, words, outcomes[kind]) for kind, words in OUTCOMES.items() if outcomes[kind]]
    return [*shares, ("waiting", "waiting", waiting)] if waiting > 0 else shares


@app.menu("activity", controls=True)
def activity(asset: Asset, context: Context) -> str:
    """Shows what happened on this campaign."""
    happened = context.activity(asset)
    words = {"figures": FIGURES, "stages": FUNNEL}
    views = {"badge": _badge, "shares": _shares, "explain": explain}
    return html(TEMPLATE, asset=asset, activity=happened, **words, **views)
