"""`elqrelay logs`."""

import json
import re
import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from datetime import UTC, datetime
from typing import TYPE_CHECKING, Annotated

import typer

from elqrelay_tools.cli.executions import OnlyInstance, find_pages
from elqrelay_tools.cli.log_lines import LogPrinter
from elqrelay_tools.cli.stack import DEFAULT_STACK, OnlyInstall, StackName, open_stack
from elqrelay_tools.cli.terminal import AsJson, err, print_json

if TYPE_CHECKING:
    from elqrelay_tools.logs import Entry
    from elqrelay_tools.stack import Stack

Reader = Callable[[], Iterable["Entry"]]

POLL = 2
_SECONDS = {"s": 1, "m": 60, "h": 3600, "d": 86_400}
_CLOCKS_DIFFER = 2


def logs(
    execution: Annotated[
        str | None,
        typer.Option(metavar="ID", help="Only this execution, or this key of the send queue."),
    ] = None,
    follow: Annotated[bool, typer.Option("--follow", help="Go on until interrupted.")] = False,
    since: Annotated[
        str | None,
        typer.Option(
            metavar="AGE", help="Such as 90s, 5m, 2h or 3d. By default 15m, or all of an execution."
        ),
    ] = None,
    instance: OnlyInstance = None,
    install: OnlyInstall = None,
    as_json: AsJson = False,
    stack_name: StackName = DEFAULT_STACK,
) -> None:
    """Print the stack's logs, oldest first, with times in UTC."""
    from elqrelay_tools.logs import Log

    start = max(0, time.time() - _seconds(since or "15m"))
    stack = open_stack(stack_name)
    if execution:
        read = _of_execution(stack, execution, instance, install, start if since else 0, follow)
    else:
        wanted = _ids(stack, instance, install).items()
        log = Log(stack.outputs["LogGroupName"], start)

        def read() -> Iterable["Entry"]:
            return (e for e in log.read() if all(e.get(key) == id for key, id in wanted))

    printer = LogPrinter(without=("install", "instance", "execution") if execution else ())
    if follow:
        with suppress(KeyboardInterrupt):
            while True:
                for entry in read():
                    print(json.dumps(_dated(entry)), flush=True) if as_json else printer.show(entry)
                time.sleep(POLL)
    elif as_json:
        print_json([_dated(entry) for entry in read()])
    else:
        for entry in read():
            printer.show(entry)
        if not printer.count:
            err.print("Nothing was logged in that time. --since looks further back.")


def _ids(stack: "Stack", instance: str | None, install: str | None) -> dict[str, str]:
    if instance:
        return {"instance": stack.instance(instance, install).id}
    return {"install": stack.install(install).id} if install else {}


def _of_execution(
    stack: "Stack", id: str, instance: str | None, install: str | None, start: float, follow: bool
) -> Reader:
    from elqrelay.store.pages import CLOSED
    from elqrelay_tools.logs import Log, of_execution, pattern_for, without_later_work

    pages = find_pages(stack, id, instance, install)
    execution, step = pages[0].execution, pages[0].instance
    start = max(start, min(page.received for page in pages) - _CLOCKS_DIFFER)
    log = Log(stack.outputs["LogGroupName"], start, pattern_for(execution, step))

    def read() -> list["Entry"]:
        entries = list(of_execution(log.read(), execution, step, pages[0].install))
        has_ended = not follow and all(page.state in CLOSED for page in pages)
        return without_later_work(entries) if has_ended else entries

    return read


def _seconds(age: str) -> int:
    if not (found := re.fullmatch(r"([0-9]{1,9})([smhd])", age)):
        raise typer.BadParameter("Write it as 90s, 5m, 2h or 3d", param_hint="--since")
    return int(found[1]) * _SECONDS[found[2]]


def _dated(entry: "Entry") -> "Entry":
    at = datetime.fromtimestamp(entry["time"], UTC)
    return entry | {"time": at.isoformat(timespec="milliseconds")}
