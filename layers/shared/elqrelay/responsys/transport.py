"""Carries an operation over REST or asynchronous REST. SOAP's transport has the same shape."""

from collections.abc import Sequence
from math import ceil
from typing import Any

from elqrelay.responsys import answers, bodies
from elqrelay.responsys.catalogue import Locator
from elqrelay.responsys.connection import Hook
from elqrelay.responsys.faults import reading
from elqrelay.responsys.functions import ASYNC_FORMS
from elqrelay.responsys.operations import (
    DeleteMembers,
    FireEvent,
    MergeExtension,
    MergeMembers,
    MergeTable,
    Operation,
    Send,
    SendSms,
)
from elqrelay.responsys.permissions import rewrites_members
from elqrelay.responsys.polling import request_id
from elqrelay.responsys.rest import Rest
from elqrelay.responsys.rows import Grid, Pending, Recipient, Result


class RestTransport:
    def __init__(self, rest: Rest, locator: Locator, *, asynchronous: bool = False) -> None:
        self._rest = rest
        self._locator = locator
        self._asynchronous = asynchronous

    def send(
        self,
        operation: Operation,
        rows: Sequence[Recipient],
        before_send: Hook,
        expires_in: float | None,
    ) -> list[Result] | Pending:
        function, names, body = self._request(operation, rows)
        # A queued update could write back a permission that its member has since withdrawn.
        if self._asynchronous and function in ASYNC_FORMS and not rewrites_members(operation):
            function = ASYNC_FORMS[function]
            headers = {}
            if expires_in is not None:
                headers["Message-Expiration"] = str(max(1, ceil(expires_in)))
            answer = self._rest.call(
                function, *names, body=body, headers=headers, before_send=before_send
            )
            return Pending(request_id(function, answer), len(rows), function)
        answer = self._rest.call(function, *names, body=body, before_send=before_send)
        return answers.from_rest(function, answer, len(rows))

    def retrieve(
        self, list_name: str, folder: str | None, by: str, keys: list[str], fields: list[str]
    ) -> Grid:
        body = {"queryAttribute": _query_attribute(by), "fieldList": fields, "ids": keys}
        answer = self._rest.call("retrieveListMembers", list_name, body=body)
        with reading("retrieveListMembers"):
            return answer["recordData"]["fieldNames"], answer["recordData"]["records"]

    def _request(self, op: Operation, rows: Sequence[Recipient]) -> tuple[str, list[str], Any]:
        """The function, the names in its path, and the body."""
        names, values = bodies.grid(rows)
        body: dict[str, Any] = {"recordData": {"fieldNames": names, "records": values}}
        match op:
            case Send(merge=True):
                records = [
                    {"fieldValues": cells, **_variables(row)}
                    for cells, row in zip(values, rows, strict=True)
                ]
                body = {
                    "mergeTriggerRecordData": {"fieldNames": names, "mergeTriggerRecords": records},
                    "mergeRule": bodies.merge_rule(op),
                }
                function = "mergeTriggerSMS" if isinstance(op, SendSms) else "mergeTriggerEmail"
                return function, [op.campaign], body
            case Send():
                function = "triggerSMS" if isinstance(op, SendSms) else "triggerCampaignMessage"
                return function, [op.campaign], {"recipientData": self._recipients(op, rows)}
            case FireEvent():
                body = {"customEvent": {}, "recipientData": self._recipients(op, rows)}
                return "triggerCustomEvent", [op.event], body
            case MergeMembers():
                return "mergeListMembers", [op.list], body | {"mergeRule": bodies.merge_rule(op)}
            case MergeExtension():
                body |= _table_rule(op) | {"matchColumnName1": op.match.rstrip("_")}
                return "mergeIntoProfileExtension", [op.list, op.extension], body
            case MergeTable():
                return "mergeTableRecords", [op.folder, op.table], body | _table_rule(op)
            case DeleteMembers():
                ids = [row.get(op.match) for row in rows]
                body = {"queryAttribute": _query_attribute(op.match), "ids": ids}
                return "deleteListMembers", [op.list], body

    def _recipients(self, op: Send | FireEvent, rows: Sequence[Recipient]) -> Any:
        place = None
        if op.list:
            folder = op.folder or self._locator.list_folder(op.list)
            place = {"folderName": folder, "objectName": op.list}
        return [{"recipient": bodies.recipient(op, row, place), **_variables(row)} for row in rows]


def _variables(row: Recipient) -> dict[str, Any]:
    pairs = [{"name": name, "value": value} for name, value in row.variables.items()]
    return {"optionalData": pairs} if pairs else {}  # an empty list can fail the call


def _table_rule(op: MergeExtension | MergeTable) -> dict[str, Any]:
    return {"insertOnNoMatch": op.insert, "updateOnMatch": bodies.on_match(op.update)}


def _query_attribute(column: str) -> str:
    """Responsys's letter for a key column is its initial: e, c, m or r."""
    return column[0].lower()
