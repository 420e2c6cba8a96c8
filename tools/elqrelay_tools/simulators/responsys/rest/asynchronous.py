"""The asynchronous API: the same requests, queued, with their results fetched by polling."""

import gzip
import json
from datetime import UTC, datetime
from functools import partial
from typing import Any

from flask import Blueprint, Response, jsonify, request

from .. import reports
from ..account import Account
from ..directory import Directory
from ..errors import Refusal, invalid
from ..journal import Call
from ..request_queue import Queued
from ..tables import MAX_RECORDS, check_count
from ..traffic import Work
from .wire import (
    Endpoint,
    Endpoints,
    Job,
    Json,
    authorize,
    json_body,
    link,
    own_link,
    path_values,
    shaped,
)

_ROOT = "/rest/asyncApi/v1.3"
_ANALYTICS = "/performanceAnalytics"
_API_NAMES = {
    "mergeTriggerEmail": "asyncMergeTriggerEmail",
    "triggerCampaignMessage": "asyncMergeTriggerEmail",
    "mergeTriggerSMS": "asyncMergeTriggerSms",
    "mergeListMembers": "asyncMergeListMembers",
    "deleteListMembers": "asyncDeleteMultipleListRecipients",
    "mergeIntoProfileExtension": "asyncMergeIntoProfileExtension",
    "mergeTableRecords": "asyncMergeTableRecords",
    "deleteContentLibraryFolder": "asyncDeleteMultipleContentLibraryFolders",
}

_own_endpoints = Endpoints()


def blueprint(accounts: Directory, standard: Endpoints) -> Blueprint:
    api = Blueprint("asynchronous", __name__)
    queued = Endpoints(each for each in (*standard, *_own_endpoints) if each.function in _API_NAMES)
    for (_, path), endpoints in queued.routes().items():
        api.add_url_rule(
            _ROOT + path, path, partial(_submit, accounts, endpoints), methods=["POST"]
        )
    path = f"{_ANALYTICS}/campaigns/<any({', '.join(reports.SUBJECTS)}):channel>"
    api.add_url_rule(_ROOT + path, "report", partial(_request_report, accounts), methods=["POST"])
    api.add_url_rule(f"{_ROOT}/requests/<id>", "poll", partial(_poll, accounts, False))
    path = f"{_ANALYTICS}/requests/<id>"
    api.add_url_rule(_ROOT + path, "poll report", partial(_poll, accounts, True))
    return api


@_own_endpoints.add("deleteContentLibraryFolder", "POST /clFolders", action="delete")
def _delete_folders(account: Account) -> Job:
    paths = shaped(json_body(account), {"paths": [str]})["paths"]

    def delete(position: int, path: str) -> str:
        if path in paths[:position]:
            return f"Duplicate folder path [{path}]."
        try:
            account.library.delete_folder("/" + path.removeprefix("/"))
        except Refusal as refusal:
            return f"Deletion Failed: {path}. FolderFault|{refusal.code}|{path}"
        return path

    if not paths:
        raise Refusal("INVALID_REQUEST_CONTENT", "Folder paths should not be empty. ")
    if len(paths) > MAX_RECORDS:
        raise Refusal("RECORD_LIMIT_EXCEEDED", "Maximum 200 folders can be deleted.")
    return Job(
        lambda _: [delete(*each) for each in enumerate(paths)], paths, lambda done: {"paths": done}
    )


def _submit(accounts: Directory, endpoints: Endpoints, /, **path: str) -> tuple[Json, int]:
    endpoint = endpoints.requested()
    account, call = authorize(accounts, endpoint.function, "async")
    name = _API_NAMES[endpoint.function]
    job = _read(account, endpoint)
    call.addresses = tuple(job.addresses)
    if call.rows > MAX_RECORDS:
        check_count(call.rows, "recipient" if _sends(name) else "record")
    return _enqueue(account, call, name, job, "")


def _read(account: Account, endpoint: Endpoint) -> Job:
    """Deletions are checked on arrival. Other JSON is queued unseen, and fails in the poll."""
    json_body(account)
    try:
        if endpoint.marker and not account.behaviour.async_send_only:
            raise invalid("mergeTriggerRecordData is required")
        return endpoint.read(account, *path_values())
    except Refusal as refusal:
        if endpoint.action == "delete":
            raise
        return Job(partial(_fail, refusal))


def _fail(refusal: Refusal, call: Call) -> None:
    raise refusal


def _request_report(accounts: Directory, channel: str) -> tuple[Json, int]:
    account, call = authorize(accounts, "report", "async")
    query = json_body(account)
    try:
        reports.span(query)
    except Refusal as refusal:
        refusal.status = account.behaviour.report_error_status
        raise
    name = f"asyncPerformanceAnalytics{reports.SUBJECTS[channel]}"
    job = Job(lambda _: reports.report(account, channel, query))
    return _enqueue(account, call, name, job, _ANALYTICS)


def _enqueue(account: Account, call: Call, name: str, job: Job, area: str) -> tuple[Json, int]:
    expiration = request.headers.get("Message-Expiration", "3600")
    if not expiration.isdecimal() or len(expiration) > 9 or int(expiration) == 0:
        raise invalid("Message-Expiration must be a positive whole number of seconds")

    def defer(work: Work) -> Queued:
        return account.queue.submit(name, call, lambda: job.render(work(call)), int(expiration))

    id = account.serve(call, job.work, defer).id
    space = " " if account.behaviour.async_stray_spaces else ""
    links = [own_link(), link("asyncResponse", f"{_ROOT}{area}/requests/{id}{space}", "GET")]
    accepted = {"requestId": space + id, "apiName": name, "status": "REQUEST_ACCEPTED"}
    return accepted | {"links": links}, 202


def _poll(accounts: Directory, for_report: bool, id: str) -> Response:
    account, call = authorize(accounts, "poll", "async")

    def look(call: Call) -> Json:
        queued = account.queue.poll(id)
        if queued and (queued.call.function == "report") != for_report:
            queued = None
        status, key, result = _outcome(account, queued)
        blank = "" if queued else None
        done = queued if queued and queued.processed and not queued.purged else None
        return {
            account.behaviour.async_result_key or key: result,
            "requestId": id,
            "apiName": done.name if done else blank,
            "timeZone": "Coordinated Universal Time",
            "requestTime": _time(queued.call.time) if queued else blank,
            "requestProcessedTime": _time(done.processed or 0) if done else blank,
            "status": status,
        }

    answer = account.serve(call, look)
    if for_report and answer["status"] == "SUCCESS":
        # The header is not Content-Encoding, so no HTTP library unpacks this by itself.
        packed = gzip.compress(json.dumps(answer).encode(), compresslevel=1)
        return Response(packed, 200, {"Responsys-Content-Encoding": "gzip"}, "application/json")
    return jsonify(answer)


def _outcome(account: Account, queued: Queued | None) -> tuple[str, str, Any]:
    """The status, the key that the result goes under, and the result."""
    if not queued:
        return (
            "ERROR",
            "response",
            _error(Refusal("INVALID_REQUEST_ID", "Request Id is not valid ")),
        )
    if queued.purged:
        return "UNKNOWN", "response", _error(Refusal("RESPONSE_PURGED", "RESPONSE_PURGED"))
    if not queued.processed and account.behaviour.progress_as_error:
        return "IN_PROGRESS", "response", _error(Refusal("PROCESSING_REQUEST"))
    if not queued.processed:
        return "IN_PROGRESS", "responseMessage", {"message": "PROCESSING_REQUEST"}
    key, result = "responseMessage" if _sends(queued.name) else "response", queued.result
    if isinstance(result, Refusal):
        return "ERROR", key, _error(result)
    if not _sends(queued.name):
        return "SUCCESS", key, {name: value for name, value in result.items() if name != "links"}
    # Where the standard API has null and -1, this one has "" and 0.
    rows = [
        row | ({"errorMessage": ""} if row["success"] else {"recipientId": 0}) for row in result
    ]
    return "SUCCESS", key, rows


def _sends(name: str) -> bool:
    return name.startswith("asyncMergeTrigger")


def _error(refusal: Refusal) -> Json:
    return refusal.as_json() | {"errorDetails": "[]"}


def _time(seconds: float) -> str:
    return datetime.fromtimestamp(seconds, UTC).strftime("%Y-%m-%d %H:%M:%S.%f")[:-3]
