"""The operations on lists, profile extensions and supplemental tables."""

from collections import Counter
from functools import partial
from typing import Any

from ..account import Account
from ..errors import invalid
from ..journal import Call
from ..lists import MergeRule, insert_and_update
from ..tables import Merged, Table
from .operations import Arguments, Operations

operations = Operations()

Values = dict[str, Any]

_LIST_MERGE = "list:Object recordData:RecordData mergeRule:MergeRule"
_ON_MATCH = "insertOnNoMatch:boolean updateOnMatch:UpdateOnMatch"
_RIIDS = "recipientResult:RecipientResult+"


def _addresses(args: Arguments) -> list[str]:
    return args.records().addresses("EMAIL_ADDRESS_")


def _keys(args: Arguments) -> list[str]:
    return args.records().addresses()


@operations.add("mergeListMembers", "List", _LIST_MERGE, "result:Counts", addresses=_addresses)
def merge_members(account: Account, call: Call, args: Arguments) -> Values:
    return _counts(_merge_members(account, call, args))


@operations.add(
    "mergeListMembersRIID",
    "List",
    _LIST_MERGE,
    _RIIDS,
    function="mergeListMembers",
    addresses=_addresses,
)
def merge_members_for_riids(account: Account, call: Call, args: Arguments) -> list[Values]:
    return _riids(_merge_members(account, call, args))


@operations.add(
    "mergeIntoProfileExtension",
    "ListExtension",
    f"profileExtension:Object recordData:RecordData matchColumn:QueryColumn {_ON_MATCH}",
    _RIIDS,
    addresses=_addresses,
)
def merge_extension(account: Account, call: Call, args: Arguments) -> list[Values]:
    folder, name = args.location("profileExtension")
    rule = {**args, "matchColumnName1": args["matchColumn"]}
    return _riids(account.extensions.named(name, folder).extend(args.records(), rule))


@operations.add(
    "mergeTableRecords",
    "Table",
    "table:Object recordData:RecordData matchColumnNames+",
    "result:Counts",
    addresses=_keys,
)
def merge_table(account: Account, call: Call, args: Arguments) -> Values:
    if len(match := args.each("matchColumnNames")) != 1:
        raise invalid("Exactly one match column is required")
    return _counts(_table("table", account, args).merge(args.records(), match, True, True))


@operations.add(
    "mergeTableRecordsWithPK",
    "Table",
    f"table:Object recordData:RecordData {_ON_MATCH}",
    "result:Counts",
    function="mergeTableRecords",
    addresses=_keys,
)
def merge_table_by_key(account: Account, call: Call, args: Arguments) -> Values:
    table = _table("table", account, args)
    return _counts(table.merge(args.records(), (), *insert_and_update(args)))


def _retrieve(kind: str, account: Account, call: Call, args: Arguments) -> Values:
    table, column = _table(kind, account, args), _query_column(kind, args)
    if kind == "profileExtension" and column != "RIID_":
        raise invalid("Only the RIID column is supported")
    found = table.retrieve(column, args.each("idsToRetrieve"), args.each("fieldList"))
    records = [{"fieldValues": values} for values in found.values]
    return {"recordData": {"fieldNames": found.names, "records": records}}


def _delete(kind: str, account: Account, call: Call, args: Arguments) -> list[Values]:
    table, column = _table(kind, account, args), _query_column(kind, args)
    missing = {"exceptionCode": "RECORD_NOT_FOUND", "errorMessage": "Record not found"}
    return [
        {"id": id, "success": found, **({} if found else missing)}
        for id, found in table.delete(column, args.each("idsToDelete"))
    ]


for _kind, _fault, _retrieving, _deleting in (
    ("list", "List", "retrieveListMembers", "deleteListMembers"),
    ("table", "Table", "retrieveTableRecords", "deleteTableRecords"),
    (
        "profileExtension",
        "ListExtension",
        "retrieveProfileExtensionRecords",
        "deleteProfileExtensionMembers",
    ),
):
    _query = f"{_kind}:Object queryColumn:{'string' if _kind == 'table' else 'QueryColumn'}"
    operations.add(
        _retrieving,
        _fault,
        f"{_query} fieldList+ idsToRetrieve+",
        "result:Retrieved",
        addresses=lambda args: args.each("idsToRetrieve"),
    )(partial(_retrieve, _kind))
    operations.add(
        _deleting,
        _fault,
        f"{_query} idsToDelete+",
        "result:Deleted+",
        addresses=lambda args: args.each("idsToDelete"),
    )(partial(_delete, _kind))


@operations.add("createTable", "Table", "table:Object fields:Field+")
@operations.add(
    "createTableWithPK", "Table", "table:Object fields:Field+ primaryKeys+", function="createTable"
)
def create_table(account: Account, call: Call, args: Arguments) -> bool:
    folder, name = args.location("table")
    key = args.each("primaryKeys") if "primaryKeys" in args else ()
    account.add_table(name, _fields(args), key, folder=folder)
    return True


@operations.add(
    "createProfileExtensionTable", "List", "profileExtension:Object fields:Field+ list:Object"
)
def create_extension(account: Account, call: Call, args: Arguments) -> bool:
    folder, name = args.location("profileExtension")
    parent = _table("list", account, args)
    account.add_extension(name, _fields(args), list=parent.name, folder=folder)
    return True


@operations.add("deleteTable", "Table", "table:Object")
def delete_table(account: Account, call: Call, args: Arguments) -> bool:
    del account.tables[_table("table", account, args).name]
    return True


@operations.add("truncateTable", "Table", "table:Object")
def truncate_table(account: Account, call: Call, args: Arguments) -> bool:
    table = _table("table", account, args)
    for id in list(table.rows):
        table.remove(id)
    return True


def _table(kind: str, account: Account, args: Arguments) -> Table:
    folder, name = args.location(kind)
    if kind == "list":
        return account.lists.named(name, folder)
    return (account.tables if kind == "table" else account.extensions).named(name, folder)


def _query_column(kind: str, args: Arguments) -> str:
    return f"{args.need('queryColumn')}{'' if kind == 'table' else '_'}"


def _fields(args: Arguments) -> list[tuple[str, str]]:
    if not (fields := args.each("fields")):
        raise invalid("At least one field is required")
    return [(field["fieldName"] or "", field["fieldType"] or "") for field in fields]


def _merge_members(account: Account, call: Call, args: Arguments) -> list[Merged]:
    folder, name = args.location("list")
    members, rule = account.lists.named(name, folder), MergeRule.parse(args.need("mergeRule"))
    return members.merge_members(args.records(), rule, account.behaviour, call)


def _counts(merged: list[Merged]) -> Values:
    actions = Counter(row.action for row in merged)
    return {
        "insertCount": actions["inserted"],
        "updateCount": actions["updated"],
        "rejectedCount": actions["rejected"],
        "totalCount": len(merged),
        "errorMessage": "".join(row.error or "" for row in merged) or None,
    }


def _riids(merged: list[Merged]) -> list[Values]:
    return [
        {"recipientId": -1 if row.error else row.ids[0], "errorMessage": row.error}
        for row in merged
    ]
