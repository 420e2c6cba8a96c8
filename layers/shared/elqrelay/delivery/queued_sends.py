"""The service behind the send queue. Its results go to EventBridge, and not to Eloqua."""

import json
from collections.abc import Mapping

from elqrelay.outcome import Result
from elqrelay.responsys import Recipient, SendEmail
from elqrelay.sdk.call import Call, is_address
from elqrelay.sdk.context import Step
from elqrelay.sdk.records import Record
from elqrelay.sdk.service import Service
from elqrelay.sdk.settings import SendSettings
from elqrelay.sdk.verdicts import Reject
from elqrelay.store import Store
from elqrelay.store.instances import SEND_QUEUE
from elqrelay.store.pages import Page

RESULTS_AN_EVENT = 100


def publish(store: Store, page: Page, results: Mapping[int, Result]) -> None:
    message = json.loads(store.bucket.get(page.install, page.body))
    install = message.get("install", page.install)  # by the id that the sender knows
    rows = [
        {"recipient": position, "outcome": result.outcome, "reason": result.reason}
        for position, result in sorted(results.items())
    ]
    common = {"install": install, "idempotency_key": message["key"], "recipients": page.size}
    parts = [rows[at : at + RESULTS_AN_EVENT] for at in range(0, len(rows), RESULTS_AN_EVENT)]
    store.event_bus.publish("Send results", [{**common, "results": part} for part in parts])


def _call(record: Record, step: Step[SendSettings]) -> Call:
    send = json.loads(record["send"])
    if not is_address(send["email"]):
        raise Reject("The email address is malformed")
    if send["repeat"]:
        raise Reject("The message lists this address more than once")
    operation = SendEmail(
        send["campaign"], list=send.get("list"), campaign_folder=send.get("folder")
    )
    fields = {"EMAIL_ADDRESS_": send["email"], **send["fields"]}
    return Call(operation, Recipient(fields, send["variables"]))


SERVICE = Service(
    SEND_QUEUE,
    "action",
    _call,
    settings=SendSettings,
    fields={"send": "{{Contact.Field(send)}}"},
    sends=True,
    consent=True,
    from_eloqua=False,
)
