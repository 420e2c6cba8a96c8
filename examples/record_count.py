from elqrelay import Asset, Context, app, html


@app.menu("record-count")
def record_count(asset: Asset, context: Context) -> str:
    """Counts the records in this campaign's latest executions."""
    total = sum(each.records for each in context.activity(asset).executions)
    return html("<p>{{ name }}: <b>{{ total }}</b> records</p>", name=asset.name, total=total)
