from elqrelay import AssetEvent, Context, Reject, app
from elqrelay.responsys import MergeTable, Recipient


@app.listener("campaign-log", assets=["Campaign"], events=["Created", "Updated"])
def log_campaign(event: AssetEvent, context: Context) -> None:
    """Keeps the names of Eloqua's campaigns in a Responsys table."""
    row = Recipient({"ID": event.asset.id, "NAME": event.asset.name})
    (result,) = context.responsys.run(MergeTable("Main", "CAMPAIGNS"), [row])
    if not result.ok:
        raise Reject(result.reason)
