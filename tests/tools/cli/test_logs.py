"""Reading the log group, against stubbed answers in CloudWatch's shape."""

import json
import time
from types import SimpleNamespace
from unittest import mock

import pytest

from elqrelay import telemetry
from elqrelay_tools import logs
from elqrelay_tools.cli.log_lines import LogPrinter


@pytest.fixture
def group():
    """It gives two events to a page, and tokens as AWS does unless `has_tokens` is off."""
    held = SimpleNamespace(events=[], has_tokens=True)

    def add(message, ago=0):
        at = int((time.time() - ago) * 1000)
        held.events.append({"timestamp": at, "logStreamName": "one", "message": message})

    def filter_log_events(startTime, nextToken=0, **_):
        found = [each for each in held.events if each["timestamp"] >= startTime]
        found.sort(key=lambda each: each["timestamp"])
        more = held.has_tokens and nextToken + 2 < len(found)
        token = {"nextToken": nextToken + 2} if more else {}
        return {"events": found[nextToken : nextToken + 2], **token}

    held.add = add
    client = SimpleNamespace(filter_log_events=filter_log_events)
    with mock.patch("boto3.client", return_value=client), mock.patch.object(logs, "PAGE", 2):
        yield held


def messages(log):
    return [entry["message"] for entry in log.read()]


@pytest.mark.parametrize("has_tokens", [True, False])
def test_following_gives_each_line_once_though_it_comes_late(group, has_tokens):
    group.has_tokens = has_tokens
    for message, ago in [("too old", 999), ("a", 100), ("b", 50), ("c", 9), ("d", 2)]:
        group.add(message, ago)
    log = logs.Log("group", since=time.time() - 900)
    assert messages(log) == ["a", "b", "c", "d"]
    group.add("late", ago=5)
    group.add("d")
    assert messages(log) == ["late", "d"]
    assert messages(log) == []


def test_metrics_and_lambdas_own_lines_are_left_out_unless_it_stopped_the_function():
    quiet = ["START RequestId: 1", "REPORT RequestId: 1\tDuration: 5 ms", '{"_aws": {}}', "\n"]
    assert [logs.parse(line, 0) for line in quiet] == [None] * 4
    for line in ("REPORT RequestId: 1\tDuration: 5 ms\tStatus: timeout", '{"a": 1}', "[1"):
        assert logs.parse(line, 0)["message"] == line


def test_a_deployed_failure_is_printed_with_its_stack_once_and_never_its_message(capsys):
    with mock.patch.object(telemetry, "logger") as logger:
        try:
            raise ValueError("ada@example.com")
        except ValueError as error:
            telemetry.log_failure("It failed", error)
    line = json.dumps({"level": "ERROR", "message": "It failed", **logger.error.call_args.kwargs})
    assert "ada@" not in line

    printer = LogPrinter()
    for each in (line, line, "\x1b[2J[red]"):
        printer.show(logs.parse(each, 0))
    first, stack, _, repeat, last = capsys.readouterr().out.splitlines()
    assert first.startswith("1970-01-01 00:00:00 ERROR It failed  error=ValueError")
    assert (__file__ in stack, repeat.strip()) == (True, "(raised as above)")
    assert last.endswith(r" \x1b[2J[red]")
