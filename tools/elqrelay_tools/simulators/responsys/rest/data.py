"""The endpoints for list members, profile extensions and supplemental tables."""

from collections.abc import Sequence

from flask import request

from ..account import Account
from ..errors import Refusal, invalid
from ..journal import Call
from ..lists import Extension, MergeRule, insert_and_update
from ..tables import Merged, Records, Table, Values
from .wire import ROOT, Endpoints, Job, Json, json_body, link, own_link, shaped

endpoints = Endpoints()

_MEMBERS = "/lists/<name>/members"
_EXTENSION = "/lists/<name>/listExtensions/<extension>/members"
_TABLE = "/folders/<folder>/suppData/<name>/members"
_RECORD_DATA = {"recordData": {"fieldNames": [str], "records": [[str | None]]}}
_QUERY_COLUMNS = {"r": "RIID_", "e": "EMAIL_ADDRESS_", "c": "CUSTOMER_ID_", "m": "MOBILE_NUMBER_"}
_RULE_KEYS = (
    "insertOnNoMatch updateOnMatch matchColumnName1 matchColumnName2 matchColumnName3 "
    "matchOperator optinValue optoutValue htmlValue textValue rejectRecordIfChannelEmpty "
    "defaultPermissionStatus"
)


@endpoints.add("mergeListMembers", f"POST {_MEMBERS}")
def merge_members(account: Account, name: str) -> Job:
    body = shaped(json_body(account), _RECORD_DATA | {"mergeRule": dict})
    records = _records(body)
    member = f"{ROOT}/lists/{name}/members/<riid>"
    rest = {
        "mergeRule": {key: body["mergeRule"].get(key) for key in _RULE_KEYS.split()},
        "links": [
            own_link(),
            link("retrieveListRecipientsRIID", member, "GET"),
            link("deleteListRecipientsRIID", member, "DELETE"),
        ],
    }

    def work(call: Call) -> list[Merged]:
        members, rule = account.lists.named(name), MergeRule.parse(body["mergeRule"])
        return members.merge_members(records, rule, account.behaviour, call)

    return Job(work, records.addresses("EMAIL_ADDRESS_"), lambda merged: _riids(merged) | rest)


@endpoints.add("mergeIntoProfileExtension", f"POST {_EXTENSION}")
def merge_extension(account: Account, name: str, extension: str) -> Job:
    body = shaped(json_body(account), _RECORD_DATA)
    records, rest = _records(body), _echo(body, "matchColumnName1", "matchColumnName2")
    return Job(
        lambda _: _extension(account, name, extension).extend(records, body),
        records.addresses("EMAIL_ADDRESS_"),
        lambda merged: _riids(merged) | rest,
    )


@endpoints.add("retrieveListMembers", f"POST {_MEMBERS}", action="get")
@endpoints.add("retrieveListMembers", f"GET {_MEMBERS}")
@endpoints.add("retrieveProfileExtensionRecords", f"POST {_EXTENSION}", action="get")
@endpoints.add("retrieveProfileExtensionRecords", f"GET {_EXTENSION}")
def retrieve_members(account: Account, name: str, extension: str | None = None) -> Job:
    if request.method == "GET":
        attribute, ids, fields = _query()
    else:
        body = shaped(json_body(account), {"ids": [str], "fieldList": [str]})
        attribute, ids, fields = body.get("queryAttribute"), body["ids"], body["fieldList"]
    column, links = _query_column(attribute), {"links": [own_link()]}
    return Job(
        lambda _: _members(account, name, extension).retrieve(column, ids, fields),
        ids,
        lambda found: _record_data(found.names, found.values) | links,
    )


@endpoints.add("deleteListMembers", f"POST {_MEMBERS}", action="delete")
@endpoints.add("deleteProfileExtensionMembers", f"POST {_EXTENSION}", action="delete")
def delete_members(account: Account, name: str, extension: str | None = None) -> Job:
    body = shaped(json_body(account), {"ids": [str]})
    column, links = _query_column(body.get("queryAttribute")), {"links": [own_link()]}

    def render(deleted: list[tuple[str, bool]]) -> Json:
        missing = "DELETEFAILED: Record not Found in the List."
        return _record_data([column], [[id if found else missing] for id, found in deleted]) | links

    return Job(
        lambda _: _members(account, name, extension).delete(column, body["ids"]),
        body["ids"],
        render,
    )


@endpoints.add("mergeTableRecords", f"POST {_TABLE}")
def merge_table(account: Account, folder: str, name: str) -> Job:
    body = shaped(json_body(account), _RECORD_DATA | {"matchColumnNames?": [str]})
    records, rest = _records(body), _echo(body, "matchColumnNames")

    def work(call: Call) -> list[Merged]:
        match = body.get("matchColumnNames") or ()
        return _table(account, folder, name).merge(records, match, *insert_and_update(body))

    def render(merged: list[Merged]) -> Json:
        blanks = [""] * (len(records.names) - 1)
        rows = [
            [f"MERGEFAILED: {row.error}", *blanks] if row.error else row.values for row in merged
        ]
        return _record_data(records.names, rows) | rest

    return Job(work, records.addresses(), render)


@endpoints.add("retrieveTableRecords", f"GET {_TABLE}")
def retrieve_table(account: Account, folder: str, name: str) -> Job:
    (column, ids, fields), links = _query(), {"links": [own_link()]}
    return Job(
        lambda _: _table(account, folder, name).retrieve(column, ids, fields),
        ids,
        lambda found: _record_data(found.names, found.values) | links,
    )


@endpoints.add("createTable", "POST /folders/<folder>/suppData")
def create_table(account: Account, folder: str) -> Job:
    field = {"fieldName": str, "fieldType": str}
    shape = {"table": {"objectName": str}, "fields": [field], "primaryKeys?": [str]}
    body = shaped(json_body(account), shape)
    name, key = body["table"]["objectName"], body.get("primaryKeys") or ()
    fields = [(field["fieldName"], field["fieldType"]) for field in body["fields"]]
    return Job(lambda _: account.add_table(name, fields, key, folder=folder), render=lambda _: True)


# The singular "folder" is Responsys's.
@endpoints.add("describeTable", "GET /folder/<folder>/suppData/<name>")
def describe_table(account: Account, folder: str, name: str) -> Job:
    def work(call: Call) -> Json:
        table, members = (
            _table(account, folder, name),
            f"{ROOT}/folders/{folder}/suppData/{name}/members",
        )
        columns = table.primary_key if request.args.get("ft") == "PK" else table.columns
        return {
            "fields": [{"fieldName": each, "fieldType": table.columns[each]} for each in columns],
            "suppData": {"folderName": folder, "objectName": name},
            "links": [
                own_link(),
                link("mergeTableMembers", members, "POST"),
                link("retrieveTableMembers", members, "GET"),
                link("deleteTableMembers", members, "DELETE"),
            ],
        }

    return Job(work)


def _members(account: Account, name: str, extension: str | None) -> Table:
    return _extension(account, name, extension) if extension else account.lists.named(name)


def _extension(account: Account, list: str, name: str) -> Extension:
    parent, extension = account.lists.named(list), account.extensions.named(name)
    if extension.parent is not parent:
        raise Refusal("PROFILE_EXTENSION_NOT_FOUND", f"{name} does not extend {list}")
    return extension


def _table(account: Account, folder: str, name: str) -> Table:
    if name not in account.tables:
        raise Refusal("RESOURCE_NOT_FOUND", f"Supplemental name [{name}] does not exist")
    return account.tables.named(name, folder)


def _query() -> tuple[str, list[str], list[str]]:
    fields = list(filter(None, request.args.get("fs", "").split(",")))
    return request.args.get("qa", ""), request.args.getlist("id"), fields


def _query_column(attribute: object) -> str:
    if str(attribute) not in _QUERY_COLUMNS:
        raise invalid("Query Attribute Must be either r, e, c, or m")
    return _QUERY_COLUMNS[str(attribute)]


def _records(body: Json) -> Records:
    return Records(body["recordData"]["fieldNames"], body["recordData"]["records"])


def _record_data(names: Sequence[str], rows: Sequence[Values]) -> Json:
    return {"recordData": {"fieldNames": names, "records": rows, "mapTemplateName": None}}


def _riids(merged: list[Merged]) -> Json:
    cells = [f"MERGEFAILED: {row.error}" if row.error else str(row.ids[0]) for row in merged]
    return _record_data(["RIID_"], [[cell] for cell in cells])


def _echo(body: Json, *keys: str) -> Json:
    echoed = {key: body.get(key) for key in ("insertOnNoMatch", "updateOnMatch", *keys)}
    return echoed | {"links": [own_link()]}
