"""What `elqrelay local` does once it is up: it shows services' output, and reloads them."""

import json
import re
import time
from contextlib import closing
from pathlib import Path
from typing import NoReturn

from elqrelay_tools import logs
from elqrelay_tools.cli.log_lines import LogPrinter
from elqrelay_tools.cli.terminal import out
from elqrelay_tools.local.reloading import Reload, Reloader, Stamps
from elqrelay_tools.local.stack import LocalStack
from elqrelay_tools.local.trial_load import Mistake
from elqrelay_tools.sources import SERVICES

TICK = 0.15


def watch(local: LocalStack, package: Path, deployed: Stamps) -> NoReturn:
    copies = re.compile(rf'[^\s"]*{re.escape(local.workspace.folder.name)}/[^\s"]*/{SERVICES}/')

    def in_source(text: str) -> str:
        """Workers run copies, and a traceback should name the file to edit."""
        return copies.sub(lambda _: f"{package}/", text)

    printer = LogPrinter(is_live=True, without=("install",))
    reloader = Reloader(local, package, deployed)
    with closing(reloader), local.workspace.output.open("a+b") as output:
        output.seek(0)
        unfinished = b""
        while True:
            *lines, unfinished = (unfinished + output.read()).split(b"\n")
            for line in lines:
                entry = logs.parse(in_source(json.loads(line)), time.time())
                if entry and not _is_routine(entry):
                    printer.show(entry)
            try:
                if reload := reloader.poll():
                    printer.forget_last_stack()
                    out.print(_describe(reload), style="green", soft_wrap=True)
            except Mistake as mistake:
                out.print("Not reloaded, so the services stay as they were:", style="bold red")
                out.print(in_source(str(mistake)), soft_wrap=True)
            time.sleep(TICK)


def _is_routine(entry: logs.Entry) -> bool:
    """The app's own bookkeeping, which `elqrelay logs` has."""
    is_ours = entry.get("service") == "elqrelay" and entry["level"] == "INFO"
    return is_ours and not entry.keys() & {"outcomes", "error"}


def _describe(reload: Reload) -> str:
    parts = {"Reloaded": reload.files, "Added": reload.added, "Removed": reload.removed}
    return " ".join(f"{verb} {', '.join(names)}." for verb, names in parts.items() if names)
