"""The operations that send: triggered messages, custom events and launches."""

import time
from datetime import UTC, datetime
from functools import partial
from typing import Any

from .. import sending
from ..account import Account
from ..catalog import Campaign
from ..errors import Refusal, invalid
from ..journal import Call, Launch, Row
from ..sending import Result
from .operations import Arguments, Operations

operations = Operations()

_RESULTS = "result:Triggered+"
_RECIPIENTS = "recipientData:RecipientData+"
_MERGE = "recordData:RecordData mergeRule:MergeRule campaign:Object triggerData:TriggerData+"
_LAUNCH = "campaign:Object proofLaunchOptions:Proof launchPreferences:Preferences"
_FIRST_LAUNCH = 7001


def _campaign(account: Account, args: Arguments, channel: str = "email") -> Campaign:
    folder, name = args.location("campaign")
    return sending.open_campaign(account, name, channel, folder)


def _recipients(args: Arguments) -> list[str]:
    return [sending.identify(entry)[1] for entry in args.each("recipientData")]


def _addresses(channel: str, args: Arguments) -> list[str]:
    return args.records().addresses(sending.ADDRESS[channel])


def _merge_and_send(channel: str, account: Account, call: Call, args: Arguments) -> list[Result]:
    campaign, rule = _campaign(account, args, channel), args.need("mergeRule")
    trigger_data = [entry or {} for entry in args["triggerData"]]
    return sending.merge_and_send(account, call, campaign, args.records(), rule, trigger_data)


for _name, _function, _channel in (
    ("mergeTriggerEmail", "mergeTriggerEmail", "email"),
    ("HaMergeTriggerEmail", "mergeTriggerEmail", "email"),
    ("mergeTriggerSMS", "mergeTriggerSMS", "sms"),
):
    operations.add(
        _name,
        "TriggeredMessage",
        _MERGE,
        _RESULTS,
        function=_function,
        addresses=partial(_addresses, _channel),
    )(partial(_merge_and_send, _channel))


@operations.add(
    "HaMergeTriggerSms",
    "TriggeredMessage",
    "recordData:SmsRecordData mergeRule:MergeRule campaign:Object triggerData:TriggerData",
    "result:Triggered",
    function="mergeTriggerSMS",
    addresses=partial(_addresses, "sms"),
)
def send_one_sms(account: Account, call: Call, args: Arguments) -> Result:
    return _merge_and_send(
        "sms", account, call, Arguments(args, triggerData=[args["triggerData"]])
    )[0]


@operations.add(
    "triggerCampaignMessage",
    "TriggeredMessage",
    f"campaign:Object {_RECIPIENTS}",
    _RESULTS,
    addresses=_recipients,
)
def send(account: Account, call: Call, args: Arguments) -> list[Result]:
    return sending.send(account, call, _campaign(account, args), args.each("recipientData"))


@operations.add(
    "triggerCustomEvent",
    "CustomEvent",
    f"customEvent:CustomEvent {_RECIPIENTS}",
    _RESULTS,
    addresses=_recipients,
)
def fire_event(account: Account, call: Call, args: Arguments) -> list[Result]:
    event, names = args.need("customEvent"), {id: name for name, id in account.events.items()}
    name = event["eventName"] or names.get(event["eventId"], "")
    return sending.fire_event(account, call, name, args.each("recipientData"))


@operations.add("launchCampaign", "Campaign", _LAUNCH, "result:Launched")
def launch(account: Account, call: Call, args: Arguments) -> dict[str, int]:
    campaign = _campaign(account, args)
    for earlier in account.launches:
        started = earlier.campaign == campaign.name and earlier.time <= time.time()
        if started and _state(account, earlier) in ("PENDING", "LAUNCHING"):
            raise Refusal("CAMPAIGN_LAUNCH_IN_PROGRESS", f"{campaign.name} is launching")
    preferences = args["launchPreferences"] or {}
    limit = preferences["recipientLimit"] if preferences.get("enableLimit") else None
    audience, sent = _audience(account, campaign, args), 0
    for member in audience:
        if limit is None or sent < limit:
            sent += sending.deliver(account, call, campaign, member, {}, {})["success"]
    return {"launchId": _record(account, call, campaign, args, time.time())}


@operations.add("scheduleCampaignLaunch", "Campaign", f"{_LAUNCH} scheduleDate:dateTime")
def schedule(account: Account, call: Call, args: Arguments) -> bool:
    campaign, when = _campaign(account, args), args.need("scheduleDate").timestamp()
    if when <= time.time():
        raise Refusal("INVALID_DATE", "scheduleDate must be in the future")
    _record(account, call, campaign, args, when)
    return True


@operations.add("getLaunchStatus", "Campaign", "launchIds:long+", "result:LaunchStatus+")
def launch_status(account: Account, call: Call, args: Arguments) -> list[dict[str, Any]]:
    launches = {launch.id: launch for launch in account.launches}
    if unknown := set(args.each("launchIds")).difference(launches):
        raise invalid(f"There is no launch {min(unknown)}")
    return [
        {
            "launchId": id,
            "launchState": _state(account, launches[id]),
            "launchType": "PROOF" if launches[id].proof else "STANDARD",
            "launchDate": datetime.fromtimestamp(launches[id].time, UTC),
            "campaign": launches[id].campaign,
        }
        for id in args.each("launchIds")
    ]


def _proof(args: Arguments) -> dict[str, Any] | None:
    options: dict[str, Any] | None = args["proofLaunchOptions"]
    return options if options and any(options.values()) else None


def _audience(account: Account, campaign: Campaign, args: Arguments) -> list[Row]:
    if not (proof := _proof(args)):
        return list(account.lists.named(campaign.list).rows.values())
    if proof["proofLaunchType"] != "LAUNCH_TO_ADDRESS":
        raise Refusal("PROOF_LIST_NOT_FOUND", f"{campaign.name} has no proof list")
    if not (addresses := (proof["proofEmailAddress"] or "").replace(",", " ").split()):
        raise invalid("proofEmailAddress is required")
    return [{"EMAIL_ADDRESS_": each, "EMAIL_PERMISSION_STATUS_": "I"} for each in addresses]


def _record(account: Account, call: Call, campaign: Campaign, args: Arguments, when: float) -> int:
    id = _FIRST_LAUNCH + len(account.launches)
    account.launches.append(Launch(id, campaign.name, bool(_proof(args)), when, call.number))
    return id


def _state(account: Account, launch: Launch) -> str:
    elapsed, takes = (
        time.time() - launch.time,
        account.behaviour.launch_seconds * account.time_scale,
    )
    by_time = "DONE" if elapsed >= takes else "LAUNCHING" if elapsed >= takes / 2 else "PENDING"
    return launch.state or by_time
