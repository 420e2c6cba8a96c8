"""A stack's log, as entries."""

import json
import re
import time
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any

import boto3

Entry = dict[str, Any]

PAGE = 10_000
LATE = 30  # seconds; a line can reach CloudWatch after later ones have
_LAMBDAS_OWN = re.compile(r"(START|END) RequestId: |INIT_START |REPORT RequestId: (?!.*Status: )")


def parse(line: str, at: float) -> Entry | None:
    """None for a metric, and for Lambda's record of an invocation that went well."""
    if not line.strip() or _LAMBDAS_OWN.match(line):
        return None
    try:
        fields = json.loads(line)
    except (ValueError, RecursionError):
        fields = None
    if isinstance(fields, dict) and "_aws" in fields:
        return None
    if isinstance(fields, dict) and "message" in fields and fields.keys() & {"level", "route"}:
        return {"level": "INFO", **fields, "time": at}
    return {"level": "", "message": line.rstrip(), "time": at}


class Log:
    """Each reading gives what the earlier ones did not. `pattern` is one of CloudWatch's."""

    def __init__(self, group: str, since: float, pattern: str = "") -> None:
        self._client = boto3.client("logs")
        self._query = {"logGroupName": group, "filterPattern": pattern, "limit": PAGE}
        self._since = int(since * 1000)
        self._given: Counter[tuple[int, str, str]] = Counter()

    def read(self) -> Iterator[Entry]:
        settled = int((time.time() - LATE) * 1000)
        met: Counter[tuple[int, str, str]] = Counter()
        for event in self._events():
            at, line = event["timestamp"], event["message"]
            if at >= settled or self._given:  # a first reading can be too long to remember
                met[key := (at, event["logStreamName"], line)] += 1
                if met[key] <= self._given[key]:
                    continue
            if entry := parse(line, at / 1000):
                yield entry
        self._since, self._given = max(self._since, settled), met

    def _events(self) -> Iterator[dict[str, Any]]:
        position: dict[str, Any] = {"startTime": self._since}
        while True:
            page = self._client.filter_log_events(**self._query, **position)
            events = page["events"]
            if "nextToken" in page:
                position["nextToken"] = page["nextToken"]
                yield from events
            elif len(events) == PAGE and events[0]["timestamp"] < (last := events[-1]["timestamp"]):
                position = {"startTime": last}  # the emulator gives no token for the rest
                yield from (each for each in events if each["timestamp"] < last)
            else:
                yield from events
                return


def pattern_for(execution: str, instance: str) -> str:
    return f"{{ $.execution = {json.dumps(execution)} || $.instance = {json.dumps(instance)} }}"


def of_execution(
    entries: Iterable[Entry], execution: str, instance: str, install: str
) -> Iterator[Entry]:
    """Its own lines and those of its step's workers, which serve several executions at once."""
    for entry in entries:
        if (entry.get("install", install), entry.get("instance", instance)) == (install, instance):
            is_workers = "lane" in entry and "execution" not in entry
            if is_workers or entry.get("execution") == execution:
                yield entry


def without_later_work(entries: list[Entry]) -> list[Entry]:
    """Once the workers have delivered an execution's last page, their lines are about others."""
    delivered = (at for at, entry in enumerate(entries) if "outcomes" in entry)
    last = max(delivered, default=len(entries))
    return [entry for at, entry in enumerate(entries) if at < last or "execution" in entry]
