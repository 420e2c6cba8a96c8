"""The endpoints that say what an account holds."""

from collections.abc import Callable
from typing import Any

from flask import request

from ..account import Account
from ..catalog import Campaign
from ..errors import Refusal, invalid
from ..journal import Call
from ..tables import Table
from .wire import ROOT, Endpoints, Job, Json, link, own_link

endpoints = Endpoints()


@endpoints.add("listCampaigns", "GET /campaigns")
def campaigns(account: Account) -> Job:
    channel = request.args.get("type", "email").lower()
    offset, limit = request.args.get("offset", 0, int), request.args.get("limit", 200, int)

    def work(call: Call) -> Json:
        if account.behaviour.campaign_listing_refused:
            raise Refusal("API_DISABLED_FOR_USER", "Campaigns cannot be listed for this account")
        if offset < 0 or not 1 <= limit <= 200:
            raise invalid("offset must not be negative, and limit must be from 1 to 200")
        listed = [c for c in account.campaigns.values() if c.channel == channel and not c.classic]
        links = [own_link()]
        if offset + limit < len(listed):
            query = f"type={channel}&offset={offset + limit}&limit={limit}"
            links.append(link("next", f"{ROOT}/campaigns?{query}", "GET"))
        key = "items" if account.behaviour.listings_under_items else "campaigns"
        return {key: [_campaign(each) for each in listed[offset : offset + limit]], "links": links}

    return Job(work)


@endpoints.add("getCampaign", "GET /campaigns/<name>")
def campaign(account: Account, name: str) -> Job:
    def work(call: Call) -> Json:
        found = account.campaigns.named(name)
        if found.classic:
            raise Refusal("CAMPAIGN_IS_INVALID", f"{name} is a classic campaign")
        return _campaign(found) | {"links": [own_link()]}

    return Job(work)


@endpoints.add("listLists", "GET /lists")
def lists(account: Account) -> Job:
    return _listing(account, lambda: [_table(each) for each in account.lists.values()])


@endpoints.add("describeList", "GET /lists/<name>/fields")
def list_fields(account: Account, name: str) -> Job:
    return Job(lambda _: _table(account.lists.named(name)))


@endpoints.add("listExtensions", "GET /lists/<name>/listExtensions")
def extensions(account: Account, name: str) -> Job:
    def describe(table: Table) -> Json:
        if account.behaviour.flat_extension_listing:
            return _table(table)
        location = {"objectName": table.name, "folderName": table.folder}
        return {"profileExtension": location, "fields": _table(table)["fields"]}

    return _listing(
        account, lambda: [describe(each) for each in account.lists.named(name).extensions]
    )


@endpoints.add("listTables", "GET /suppData")
def tables(account: Account) -> Job:
    return _listing(account, lambda: [_table(each) for each in account.tables.values()])


@endpoints.add("listEvents", "GET /events")
def events(account: Account) -> Job:
    return _listing(account, lambda: [{"eventName": name} for name in account.events])


def _listing(account: Account, items: Callable[[], list[Any]]) -> Job:
    return Job(lambda _: {"items": items()} if account.behaviour.listings_under_items else items())


def _campaign(campaign: Campaign) -> Json:
    return {
        "id": campaign.id,
        "name": campaign.name,
        "folderName": campaign.folder,
        "type": campaign.channel.upper(),
        "purpose": "TRANSACTIONAL" if campaign.transactional else "PROMOTIONAL",
        "listName": campaign.list,
        "campaignStatus": "ACTIVE" if campaign.active else "CLOSED",
    } | ({"subject": campaign.subject} if campaign.subject else {})


def _table(table: Table) -> Json:
    fields = [{"fieldName": name, "fieldType": type} for name, type in table.columns.items()]
    return {"name": table.name, "folderName": table.folder, "fields": fields}
