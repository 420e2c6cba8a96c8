"""Deployed in front of every function's handler. Before each call it asks the director what to do.

The functions' own code is untouched: this wraps botocore and requests underneath it.
"""

import json
import os
import re
import socket
import threading
from contextlib import suppress
from importlib import import_module
from urllib.parse import urlsplit

READS = ("Get", "BatchGet", "Query", "Describe", "List", "Decrypt", "Encrypt")

# Before the slow imports, so that the director knows that a process is starting.
_line = socket.create_connection(("127.0.0.1", int(os.environ["FAULT_PORT"]))).makefile("rw")
_asking = threading.Lock()
_invocation = {}

app, requests, boto, errors, telemetry = map(
    import_module,
    ("app", "requests", "botocore.client", "botocore.exceptions", "elqrelay.telemetry"),
)


def handler(event, context):
    query = event.get("queryStringParameters") or {}
    messages = [(r["eventSourceARN"], r["body"]) for r in event.get("Records", [])]
    _invocation["install"] = query.get("install")
    _ask("begin", function=os.environ["FAULT_FUNCTION"], messages=messages)
    try:
        return app.handler(event, context)
    finally:
        _ask("end")


def _ask(topic, **details):
    with _asking:
        print(json.dumps([topic, details]), file=_line, flush=True)
        return json.loads(_line.readline())


def _directed(call, **about):
    install = telemetry.logger.get_current_keys().get("install") or _invocation.get("install")
    match _ask("call", install=install, **about):
        case "kill before":
            os._exit(137)
        case "kill after":
            with suppress(Exception):
                call()
            os._exit(137)
        case "throttle":  # as when boto3's own attempts have run out
            raise errors.ClientError({"Error": {"Code": "ThrottlingException"}}, about["name"])
        case "lose answer":
            call()
            raise errors.ReadTimeoutError(endpoint_url=about["name"])
        case "repeat":  # as boto3 does when it has lost an answer
            with suppress(errors.ClientError):
                call()
        case "skip":
            return {}
        case "refuse":
            raise requests.ConnectionError
    return call()


def _aws_call(client, operation, request, real=boto.BaseClient._make_api_call):
    (first,) = request.get("TransactItems", [{"only": request}])[0].values()
    item = first.get("Item")
    key = item or first.get("Key") or request.get("ExpressionAttributeValues", {})
    if isinstance(key, dict):
        key = (key.get("sk") or key.get(":low") or {}).get("S", "")
    subject = re.match("[a-z]*", key.split("/")[1] if "/" in key else key)[0]
    about = {}
    if subject == "batch" and item:
        is_claim = item["deadline"]["N"] != "0" and "pending" not in item
        subject, about["claim"] = "claim" if is_claim else "answer", item["claim"]["S"]
    return _directed(
        lambda: real(client, operation, dict(request)),  # botocore uses up a request's body
        name=f"{operation} {subject}".strip(),
        effect=not operation.startswith(READS),
        **about,
    )


def _vendor_call(session, request, real=requests.Session.send, **options):
    url = urlsplit(request.url)
    path = re.sub(r"(?<=/)([0-9]+|[0-9a-f]{24})(?=/|$)", "n", url.path)
    return _directed(
        lambda: real(session, request, **options),
        name=f"{request.method} {path}",
        effect=True,
        host=url.hostname,
    )


boto.BaseClient._make_api_call = _aws_call
requests.Session.send = _vendor_call
