"""`elqrelay feedback`: Responsys's event files, by hand or from SFTP."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from elqrelay_tools.cli import feedback_load
from elqrelay_tools.cli.key_files import read_pem
from elqrelay_tools.cli.settings_files import read_settings
from elqrelay_tools.cli.stack import DEFAULT_STACK, InstallId, OnlyInstall, StackName, open_stack
from elqrelay_tools.cli.terminal import (
    AsJson,
    CommandError,
    Yes,
    confirm,
    out,
    print_json,
    print_table,
)

if TYPE_CHECKING:
    from elqrelay.operations.feeds import Status

feedback_cli = typer.Typer(no_args_is_help=True, help="Bring Responsys's events back to Eloqua.")
feedback_cli.command()(feedback_load.load)

LoadId = Annotated[
    str | None,
    typer.Option("--load", metavar="ID", help="Only the group with this id in `feedback status`."),
]


@feedback_cli.command()
def connect(
    install: InstallId,
    host: Annotated[str, typer.Option(help="Such as files.responsys.net.")],
    user: Annotated[str, typer.Option(help="The SFTP user.")],
    private_key: Annotated[Path | None, typer.Option(help="Its key, with no passphrase.")] = None,
    port: Annotated[int | None, typer.Option(help="By default, as before or 22.")] = None,
    folder: Annotated[str | None, typer.Option(help="By default, as before or download.")] = None,
    host_key: Annotated[str, typer.Option(help="Insist on this fingerprint, SHA256:...")] = "",
    account: Annotated[str | None, typer.Option(help="Only files whose names begin so.")] = None,
    as_json: AsJson = False,
    stack_name: StackName = DEFAULT_STACK,
) -> None:
    """Try an SFTP server from the stack, pin its key, and fetch new files from then on."""
    from elqrelay.installs import feed_server
    from elqrelay.installs.configuring import InvalidSettings

    key = read_pem(private_key, "--private-key") if private_key else ""
    try:
        stack = open_stack(stack_name)
        id, given = stack.install(install).id, {"port": port, "folder": folder, "account": account}
        old = feed_server.Server.of(stack.store.feeds.get(id))
        asked = asdict(old) if old and old.host == host.lower() else {}
        asked |= {name: value for name, value in given.items() if value is not None}
        asked |= {"host": host, "user": user, "host_key": host_key}
        server, files = feed_server.connect(
            stack.store,
            id,
            feed_server.Server(**asked),
            key,
            by=stack.operator,
            function=stack.resources["FeedbackReader"],
        )
    except (InvalidSettings, ValueError) as error:
        raise CommandError(str(error)) from None
    if as_json:
        print_json(asdict(server) | {"files": files})
    else:
        out.print(f"Connected {server}, which has {files:,} event files.", soft_wrap=True)
        out.print(f"Its key is pinned: {server.host_key}", soft_wrap=True)


@feedback_cli.command()
def disconnect(install: InstallId, stack_name: StackName = DEFAULT_STACK) -> None:
    """Stop fetching, and forget the server and its key."""
    from elqrelay.installs import feed_server

    stack = open_stack(stack_name)
    feed_server.disconnect(stack.store, stack.install(install).id, by=stack.operator)
    out.print("Disconnected.")


@feedback_cli.command()
def status(
    install: OnlyInstall = None, as_json: AsJson = False, stack_name: StackName = DEFAULT_STACK
) -> None:
    """Show how far each type of file has been read, and what needs attention."""
    from elqrelay.operations import feeds

    stack = open_stack(stack_name)
    found = [(each, feeds.status(stack.store, each.id)) for each in stack.installs(install)]
    if as_json:
        print_json([{"install": each.id, **asdict(feed)} for each, feed in found])
        return
    for each, feed in found:
        out.print(f"{each.site_name}: {feed.server or 'no server is connected'}", soft_wrap=True)
        _print_status(feed)


@feedback_cli.command()
def settings(
    install: InstallId,
    file: Annotated[Path | None, typer.Option(help="Replace them with this JSON object.")] = None,
    as_json: AsJson = False,
    stack_name: StackName = DEFAULT_STACK,
) -> None:
    """Print or replace what an install does with opt-outs, bounces and unsubscribes."""
    from elqrelay.installs.configuring import InvalidSettings
    from elqrelay.installs.connections import Connections
    from elqrelay.installs.feed_settings import FeedSettings, save

    typed = read_settings(file) if file else None
    stack = open_stack(stack_name)
    store, id = stack.store, stack.install(install).id
    try:
        if typed is not None:
            save(store, Connections(store, id, timeout=60), id, typed, by=stack.operator)
    except InvalidSettings as error:
        raise CommandError(f"{file} has settings that are not valid. {error}") from None
    print_json(FeedSettings.of(store.feeds.get(id)).model_dump(exclude_defaults=True))


@feedback_cli.command()
def skip(
    files: Annotated[list[str], typer.Argument(help="As `feedback status` names them.")],
    install: InstallId,
    yes: Yes = False,
    stack_name: StackName = DEFAULT_STACK,
) -> None:
    """Give up on files that cannot be read, so that nothing waits for them."""
    from elqrelay_tools.event_files import skip_files

    stack = open_stack(stack_name)
    id = stack.install(install).id
    waiting = sum(each.unsubscribes for each in stack.store.feeds.loads(id) if each.lacks in files)
    effect = f", and {waiting:,} unsubscribes that wait for them will go" if waiting else ""
    confirm(f"Decisions will act as if their events never happened{effect}. Skip them?", yes=yes)
    skip_files(stack.store, id, files)
    stack.store.audit.add(id, f"Skipped {len(files):,} event files", by=stack.operator)
    out.print("Skipped.")


@feedback_cli.command("confirm")
def confirm_loads(
    install: InstallId, load: LoadId = None, yes: Yes = False, stack_name: StackName = DEFAULT_STACK
) -> None:
    """Pass held opt-outs on, which unsubscribes those people in Eloqua. It cannot be undone."""
    _decide("confirmed", "Unsubscribe {:,} people in Eloqua?", install, load, yes, stack_name)


@feedback_cli.command("discard")
def discard_loads(
    install: InstallId, load: LoadId = None, yes: Yes = False, stack_name: StackName = DEFAULT_STACK
) -> None:
    """Drop held opt-outs, and the bounces that came with them. Eloqua is never told of either."""
    _decide("discarded", "Drop {:,} opt-outs, for good?", install, load, yes, stack_name)


def _decide(
    stage: str, question: str, install: str, only: str | None, yes: bool, stack_name: str
) -> None:
    from elqrelay.operations import feeds
    from elqrelay.store.feeds import Stage

    stack = open_stack(stack_name)
    held = feeds.held(stack.store, stack.install(install).id)
    if not (loads := [each for each in held if only in (None, each.id)]):
        which = f" with the id {only}" if only else ""
        raise CommandError(f"No opt-outs{which} are held. See `elqrelay feedback status`")
    confirm(question.format(sum(each.unsubscribes for each in loads)), yes=yes)
    for load in loads:
        which = f"the opt-outs with the id {load.id}"
        if feeds.decide(stack.store, load, Stage(stage), by=stack.operator):
            out.print(f"{stage.capitalize()} {which}.")
        else:
            out.print(f"Someone else has already decided about {which}.")


def _print_status(feed: "Status") -> None:
    rows = (
        (
            each.type,
            each.read_through and f"{each.read_through:%Y-%m-%d %H:%M:%S}",
            *(f"{n:,}" for n in (each.files, each.rows, each.corrupt_rows, each.files_waiting)),
        )
        for each in feed.types
    )
    if feed.types:
        print_table(("Type", "Read through (UTC)", "Files", "Rows", "Corrupt", "Waiting"), rows)
    else:
        out.print("No file has been read.")
    if waiting := feed.unsubscribes_waiting:
        out.print(f"{waiting:,} unsubscribes wait for the other files of the same export.")
    if feed.unsubscribes_exported:
        out.print(f"Eloqua's unsubscribes were read at {feed.unsubscribes_exported:%F %T} UTC.")
    for problem in feed.problems():
        out.print(f"{problem}.", soft_wrap=True)
