from importlib.resources import files

from elqrelay import Asset, Context, Outcome, app, html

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


@app.menu("activity", controls=True)
def activity(asset: Asset, context: Context) -> str:
    """Shows what happened on this campaign."""
    happened = context.activity(asset)
    words = {"outcomes": OUTCOMES, "states": STATES, "figures": FIGURES, "stages": FUNNEL}
    return html(TEMPLATE, asset=asset, activity=happened, **words)
