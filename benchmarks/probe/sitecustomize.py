"""Loaded by each of the emulator's workers: notes every invocation's peak memory."""

import json
import os
from pathlib import Path
from typing import Any


def _install(notes: Path) -> None:
    from elqrelay import telemetry

    entry_point = telemetry.entry_point

    def noted_entry_point(handler: Any) -> Any:
        guarded = entry_point(handler)

        def noted(event: Any, context: Any) -> Any:
            try:
                return guarded(event, context)
            finally:
                with notes.open("a") as file:
                    file.write(json.dumps([context.function_name.split("-")[1], _peak()]) + "\n")

        return noted

    telemetry.entry_point = noted_entry_point


def _peak() -> float:
    """In MB. `ru_maxrss` would include the emulator that this process was forked from."""
    status = Path("/proc/self/status").read_text()
    return int(status.partition("VmHWM:")[2].split()[0]) / 1024


if "AWS_LAMBDA_FUNCTION_NAME" in os.environ:
    _install(Path(os.environ["TMPDIR"], "invocations.jsonl"))
