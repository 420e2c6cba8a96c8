"""Services that misbehave on request. They leave their marks in the Responsys list."""

from datetime import timedelta

from pydantic import BaseModel

from elqrelay import EloquaField, Misconfigured, Reject, RetryLater, Suppress, app
from elqrelay.responsys import MergeMembers, Recipient

EMAIL = "{{Contact.Field(C_EmailAddress)}}"


def is_first_try(context, address):
    known = context.responsys.members("CONTACTS", [address], fields=[])[address]
    list(context.responsys.run(MergeMembers("CONTACTS"), [Recipient({"EMAIL_ADDRESS_": address})]))
    return not known


def obey(record, step):
    """The address says what to do."""
    order, _, _ = record["email"].partition("@")
    errors = {"reject": Reject, "suppress": Suppress, "misconfigured": Misconfigured}
    if error := (errors | {"crash": ValueError}).get(order):
        raise error(f"Told to {order}")
    once = {"flaky": ValueError, "later": RetryLater}.get(order)
    if once and is_first_try(step, record["email"]):
        raise once("Not this time")


app.action("probe-once", fields={"email": EMAIL})(obey)
app.action("probe-repeatable", fields={"email": EMAIL}, repeatable=True)(obey)


@app.decision("probe-batch", fields={"email": EMAIL}, batch=True, repeatable=False)
def whole_batch(records, step):
    if any(record["email"].startswith("crash@") for record in records):
        raise ValueError("One spoiled the batch")
    return [True] * len(records)


@app.content("probe-content", fields={"email": EMAIL})
def content(record, step):
    obey(record, step)
    return f"<{record['email'] or 'stranger'}>"


class Source(BaseModel):
    source: EloquaField


@app.decision("probe-positive", settings=Source)
def is_positive(record, step):
    return float(record[step.settings.source]) > 0


class Copy(Source):
    to: EloquaField


@app.action("probe-copy", settings=Copy)
def copy(record, step):
    return {step.settings.to: record[step.settings.source]}


@app.feeder("probe-flood", writes={"email": EMAIL})
def flood(records, step):
    return ({"email": f"flood{n}@example.com"} for n in range(int(records[0]["count"])))


@app.feeder("probe-poll", writes={"email": EMAIL}, every=timedelta(minutes=5))
def poll(records, step):
    return [{"email": "polled@example.com"}]


@app.listener("probe-broken", assets=["Campaign"])
def broken(event, context):
    raise ValueError("Always fails")


@app.listener("probe-broken-once", assets=["Campaign"], events=["Created"], repeatable=False)
def broken_once(event, context):
    raise ValueError(f"Failed on {event.asset.name}")


@app.listener("probe-forms", assets=["Form"])
def forms(event, context):
    is_first_try(context, f"{event.asset.type}.{event.type}@example.com".lower())
