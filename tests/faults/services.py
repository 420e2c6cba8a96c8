"""Services that are deployed for the fault suite alone."""

import os
import time
from contextlib import suppress

from elqrelay import Call, app
from elqrelay.responsys import Recipient, SendEmail
from elqrelay.telemetry import count

FIELDS = {"email": "{{Contact.Field(C_EmailAddress)}}"}
WRITES = {"city": "{{Contact.Field(C_City)}}"}


@app.action("faults-unrepeatable", fields=FIELDS, writes=WRITES, batch=True)
def mail_by_hand(records, step):
    """Its effect shows in the Responsys simulator's outbox."""
    rows = [Recipient({"EMAIL_ADDRESS_": record["email"]}) for record in records]
    step.responsys.submit(SendEmail("Welcome"), rows)
    return [{"city": "York"}] * len(records)


@app.send("faults-slow", fields=FIELDS)
def mail_slowly(record, step):
    time.sleep(0.2)
    return Call(SendEmail("Welcome"), Recipient({"EMAIL_ADDRESS_": record["email"]}))


@app.send("faults-hangs", fields=FIELDS)
def hang_on_one(record, step):
    while record["email"] == "person1@example.com":
        with suppress(Exception):
            time.sleep(1)
    return Call(SendEmail("Welcome"), Recipient({"EMAIL_ADDRESS_": record["email"]}))


@app.send("faults-dies", fields=FIELDS)
def die_on_one(record, step):
    if record["email"] == "person1@example.com":
        os._exit(137)
    return Call(SendEmail("Welcome"), Recipient({"EMAIL_ADDRESS_": record["email"]}))


@app.decision("faults-repeatable", fields=FIELDS)
def say_yes(record, step):
    return True


@app.decision("faults-raises", fields=FIELDS)
def quote_the_record(record, step):
    raise ValueError(f"cannot handle {record['email']}")


@app.decision("faults-prints", fields=FIELDS)
def print_the_record(record, step):
    print(record["email"])
    count(record["email"])
    return True
