"""Loads a version of the services in a process of its own, since it may hang or exit."""

import json
import os
import subprocess
import sys
from importlib import import_module
from pathlib import Path
from typing import Any

from elqrelay_tools.sources import SERVICES
from elqrelay_tools.tracebacks import for_its_author

PATIENCE = 10  # seconds, as many as Lambda gives a function to load


class Mistake(Exception):
    """The services do not load. The message says why, to their author."""


class TrialLoad:
    """Good for one load. It starts ahead of need, so that a save does not wait for pydantic."""

    def __init__(self, base_url: str) -> None:
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__, base_url],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )

    def forms(self, version: Path) -> dict[str, Any]:
        """What Eloqua is to be told about the services."""
        try:
            self._process.communicate(bytes(version), timeout=PATIENCE)
        except subprocess.TimeoutExpired:
            raise Mistake(f"The services were still loading after {PATIENCE} seconds") from None
        if not (answer := _answer(version)).exists():
            raise Mistake(f"Python exited with {self._process.returncode} as the services loaded")
        found = json.loads(answer.read_text())
        if "mistake" in found:
            raise Mistake(found["mistake"])
        return dict(found["forms"])

    def close(self) -> None:
        self._process.kill()
        self._process.wait()


def _answer(version: Path) -> Path:
    return version / "answer.json"


def _main(base_url: str) -> None:
    from elqrelay import app
    from elqrelay_tools.registration import forms

    import_module("elqrelay.responsys")
    if not (version := sys.stdin.read()):
        return
    os.chdir(version)  # a function does not run in the checkout either
    sys.path.insert(0, version)
    answer: dict[str, object]
    try:
        import_module(SERVICES)
        answer = {"forms": forms(base_url, app)}
    except (Exception, SystemExit) as error:
        answer = {"mistake": for_its_author(error)}
    _answer(Path(version)).write_text(json.dumps(answer))


if __name__ == "__main__":
    _main(sys.argv[1])
