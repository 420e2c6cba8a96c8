"""Loaded by each of the emulator's workers: notes every invocation's time, memory and AWS calls."""

import json
import os
import time
from pathlib import Path
from typing import Any


def _size(value: Any) -> int:
    """About the bytes that DynamoDB counts."""
    if isinstance(value, dict):
        return sum(len(name) + _size(each) for name, each in value.items())
    if isinstance(value, list):
        return sum(map(_size, value))
    return len(value) if isinstance(value, str | bytes) else 1


def _install(notes: Path) -> None:
    from botocore.client import BaseClient

    from elqrelay import telemetry

    calls: list[list[Any]] = []
    make_call, entry_point = BaseClient._make_api_call, telemetry.entry_point  # type: ignore[attr-defined]

    def noted_call(client: Any, operation: str, request: dict[str, Any]) -> Any:
        call: list[Any] = [client.meta.service_model.service_name, operation, [], False]
        calls.append(call)
        written = [each["Put"] for each in request.get("TransactItems", [])] or [request]
        call[2] = [
            _size(each.get("Item") or each.get("ExpressionAttributeValues")) for each in written
        ]
        call[3] = "listing" in str(request.get("UpdateExpression", list(request.get("Item", ()))))
        answer = make_call(client, operation, request)
        if operation in ("GetItem", "Query"):
            call[2] = [_size(answer.get("Item") or answer.get("Items"))]
        return answer

    def noted_entry_point(handler: Any) -> Any:
        guarded = entry_point(handler)

        def noted(event: Any, context: Any) -> Any:
            started = time.perf_counter()
            try:
                return guarded(event, context)
            finally:
                note = {
                    "function": context.function_name.split("-")[1],
                    "seconds": time.perf_counter() - started,
                    "memory_size": int(context.memory_limit_in_mb),
                    "peak": _peak(),
                    "messages": len(event.get("Records", ())),
                    "http": "routeKey" in event,
                    "calls": calls,
                }
                with notes.open("a") as file:
                    file.write(json.dumps(note) + "\n")
                calls.clear()

        return noted

    BaseClient._make_api_call = noted_call  # type: ignore[attr-defined]
    telemetry.entry_point = noted_entry_point


def _peak() -> float:
    """In MB. `ru_maxrss` would include the emulator that this process was forked from."""
    status = Path("/proc/self/status").read_text()
    return int(status.partition("VmHWM:")[2].split()[0]) / 1024


if "AWS_LAMBDA_FUNCTION_NAME" in os.environ:
    _install(Path(os.environ["TMPDIR"], "invocations.jsonl"))
