"""What tests on a local stack share."""

import json
import subprocess
import sys
import time
from collections import Counter
from itertools import count

import boto3
import requests

from elqrelay.web.signature import sign
from elqrelay_tools.local.customer import Customer

PATIENCE = 90  # seconds; a passing test never waits this long

_customers = count(1)


def new_customer(local, **options):
    return Customer(local, f"Site{next(_customers)}", **options)


def eventually(look, timeout=PATIENCE):
    """The first true value that `look` gives."""
    give_up = time.monotonic() + timeout
    while not (found := look()):
        assert time.monotonic() < give_up, "the condition never came true"
        time.sleep(0.1)
    return found


def closed(customer, count=1):
    """The customer's executions, once there are this many and none is running."""

    def look():
        found = customer.executions()
        return len(found) >= count and all(each.state != "running" for each in found) and found

    return eventually(look)


def outcomes(execution):
    return {str(outcome): count for outcome, count in execution.outcomes.items() if count}


def mailed(customer):
    return Counter(message.to for message in customer.account.outbox)


def signed_url(local, method, path, **query):
    url = local.base_url + path
    return f"{url}?{sign(method, url, query, local.client_id, local.client_secret)}"


def call(local, method, path, body=None, **query):
    """A signed call, as Eloqua would make it."""
    data = body if body is None or isinstance(body, bytes) else json.dumps(body)
    url = signed_url(local, method, path, **query)
    headers = {"Content-Type": "application/json"}
    return requests.request(method, url, data=data, headers=headers, allow_redirects=False)


def elqrelay(*arguments, stdin=""):
    """The command, in a process of its own, on the stack that this process is pointed at."""
    command = [sys.executable, "-c", "from elqrelay_tools.cli import main; main()"]
    return subprocess.run(
        [*command, *map(str, arguments)], input=stdin, capture_output=True, text=True, check=False
    )


def logs(local):
    """The emulator cuts a long answer short and gives no token for the rest, so page by time."""
    client, group = boto3.client("logs"), local.stack.outputs["LogGroupName"]
    lines, since, limit = [], 0, 2_000
    while True:
        events = client.filter_log_events(logGroupName=group, startTime=since, limit=limit)[
            "events"
        ]
        if len(events) < limit:
            return lines + [event["message"] for event in events]
        since = events[-1]["timestamp"]
        lines += [event["message"] for event in events if event["timestamp"] < since]
