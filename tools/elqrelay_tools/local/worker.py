"""Every function's handler under `elqrelay local`. It is never deployed.

It copies what the function prints to a file as it happens, since the emulator logs nothing until
an invocation ends. And it takes up edited services between invocations, so that no work is cut
short and no worker has to start cold.
"""

import io
import json
import logging
import os
import sys
from importlib import import_module, invalidate_caches
from pathlib import Path
from typing import Any, TextIO

from elqrelay_tools.local.workspace import VARIABLE, Workspace
from elqrelay_tools.sources import SERVICES
from elqrelay_tools.tracebacks import for_its_author


class Tee(io.TextIOBase):
    def __init__(self, stream: TextIO, copy: Path) -> None:
        self._stream = stream
        self._copy = copy.open("ab", buffering=0)  # so that workers' lines do not run together
        self._unfinished = ""

    def write(self, text: str) -> int:
        *lines, self._unfinished = (self._unfinished + text).split("\n")
        self._copy.write("".join(f"{json.dumps(line)}\n" for line in lines).encode())
        return self._stream.write(text)

    def flush(self) -> None:
        self._stream.flush()

    def end_line(self) -> None:
        if self._unfinished:
            self.write("\n")


def handler(event: Any, context: Any) -> Any:
    try:
        return _load()(event, context)
    finally:
        _output.end_line()


def _load() -> Any:
    try:
        _use_latest_services()
        return import_module("app").handler
    except Exception as error:  # what loaded on trial can still fail under a function's role
        print(f"The function did not load:\n{for_its_author(error)}")
        raise


def _use_latest_services() -> None:
    """Until the first edit, they are those of the layer."""
    latest = _workspace.published()
    if latest is None or str(latest) in sys.path:
        return
    sys.path.insert(0, str(latest))
    if SERVICES not in sys.modules:  # a new worker, or a function that has no use for them
        return
    from elqrelay import app

    own = {name for name in sys.modules if name.partition(".")[0] == SERVICES}
    for name in own | {service.function.__module__ for service in app}:
        sys.modules.pop(name, None)
    app.clear()
    invalidate_caches()
    import_module(SERVICES)


def _show_more_in_logs() -> None:
    from elqrelay import telemetry

    telemetry.whole_text = for_its_author
    logging.getLogger(telemetry.logger.name).propagate = False  # it has a handler of its own
    logging.basicConfig(level=logging.INFO, format="%(levelname)s %(name)s: %(message)s")
    logging.getLogger(SERVICES).setLevel(logging.DEBUG)
    for talkative in ("botocore", "paramiko"):
        logging.getLogger(talkative).setLevel(logging.WARNING)


_workspace = Workspace(Path(os.environ[VARIABLE]))
# A logger keeps the stream that it finds when it is made, so this comes first.
sys.stdout = sys.stderr = _output = Tee(sys.stderr, _workspace.output)
_show_more_in_logs()
