"""The endpoints that send."""

from functools import partial

from .. import sending
from ..account import Account
from ..errors import invalid
from ..journal import Call
from ..tables import Records
from .wire import Endpoints, Job, Json, json_body, shaped

endpoints = Endpoints()

_OPTIONAL_DATA = [{"name?": str, "value?": str}]
_MERGE = {
    "mergeTriggerRecordData": {
        "fieldNames": [str],
        "mergeTriggerRecords": [{"fieldValues": [str | None], "optionalData?": _OPTIONAL_DATA}],
    },
    "mergeRule": dict,
}
_RECIPIENT = {
    "listName?": {"folderName?": str, "objectName?": str},
    "recipientId?": int | str,
    "emailAddress?": str,
    "customerId?": str,
    "mobileNumber?": str,
}
_TRIGGER = {"recipientData": [{"recipient": _RECIPIENT, "optionalData?": _OPTIONAL_DATA}]}


def _checked(account: Account, entries: list[Json]) -> list[Json]:
    empty = any(entry.get("optionalData") == [] for entry in entries)
    if empty and account.behaviour.empty_optional_data_refused:
        raise invalid("optionalData must not be an empty list")
    return entries


def merge_and_send(account: Account, name: str, channel: str) -> Job:
    body = shaped(json_body(account), _MERGE)
    data = body["mergeTriggerRecordData"]
    entries = _checked(account, data["mergeTriggerRecords"])
    records = Records(data["fieldNames"], [entry["fieldValues"] for entry in entries])

    def work(call: Call) -> list[sending.Result]:
        campaign = sending.open_campaign(account, name, channel)
        return sending.merge_and_send(account, call, campaign, records, body["mergeRule"], entries)

    return Job(work, records.addresses(sending.ADDRESS[channel]))


def send(account: Account, name: str, channel: str) -> Job:
    entries = _checked(account, shaped(json_body(account), _TRIGGER)["recipientData"])

    def work(call: Call) -> list[sending.Result]:
        return sending.send(account, call, sending.open_campaign(account, name, channel), entries)

    return Job(work, [sending.identify(entry)[1] for entry in entries])


@endpoints.add("triggerCustomEvent", "POST /events/<eventName>")
def fire_event(account: Account, name: str) -> Job:
    body = shaped(json_body(account), _TRIGGER | {"customEvent": dict})
    entries = _checked(account, body["recipientData"])
    return Job(
        lambda call: sending.fire_event(account, call, name, entries),
        [sending.identify(entry)[1] for entry in entries],
    )


_EMAIL, _SMS = "POST /campaigns/<campaignName>/email", "POST /campaigns/<campaignName>/sms"
endpoints.add("mergeTriggerEmail", _EMAIL)(partial(merge_and_send, channel="email"))
endpoints.add("mergeTriggerSMS", _SMS)(partial(merge_and_send, channel="sms"))
endpoints.add("triggerCampaignMessage", _EMAIL, marker="recipientData")(
    partial(send, channel="email")
)
endpoints.add("triggerSMS", f"{_SMS}/trigger")(partial(send, channel="sms"))
