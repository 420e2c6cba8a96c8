"""`elqrelay installs`: who has installed the app, and what each may send."""

from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated

import typer

from elqrelay_tools.cli.settings_files import read_settings
from elqrelay_tools.cli.stack import DEFAULT_STACK, InstallId, StackName, open_stack
from elqrelay_tools.cli.terminal import AsJson, CommandError, out, print_json, print_rows

installs_cli = typer.Typer(no_args_is_help=True, help="List and pause installs, and set policy.")


@installs_cli.command("list")
def list_installs(as_json: AsJson = False, stack_name: StackName = DEFAULT_STACK) -> None:
    """List installs, with the state of their two connections."""
    from elqrelay.installs.health import health

    stack = open_stack(stack_name)
    headers = ("install", "site", "eloqua", "responsys", "responsys_user", "responsys_api")
    rows = [
        (
            each.id,
            each.site_name,
            *(problem or "connected" for problem in health(stack.store, each.id).values()),
            each.responsys_user,
            each.responsys_api,
            each.current_id,
            each.paused_by,
        )
        for each in stack.installs()
    ]
    print_rows((*headers, "current_id", "paused_by"), rows, as_json=as_json)


@installs_cli.command()
def pause(install: InstallId, stack_name: StackName = DEFAULT_STACK) -> None:
    """Hold an install's action steps and its send queue, from their next batch on."""
    from elqrelay.operations.braking import set_paused

    stack = open_stack(stack_name)
    found = stack.install(install)
    is_new = set_paused(stack.store, found, True, by=stack.operator)
    out.print(
        f"Paused {found.site_name}." if is_new else f"{found.paused_by} has already paused it."
    )


@installs_cli.command()
def resume(install: InstallId, stack_name: StackName = DEFAULT_STACK) -> None:
    """Let a paused install go on. Steps that were paused by themselves stay so."""
    from elqrelay.operations.braking import set_paused

    stack = open_stack(stack_name)
    found = stack.install(install)
    was_paused = set_paused(stack.store, found, False, by=stack.operator)
    out.print(f"Resumed {found.site_name}." if was_paused else "It was not paused.")


@installs_cli.command()
def policy(
    install: InstallId,
    file: Annotated[Path | None, typer.Option(help="Replace it with this JSON object.")] = None,
    as_json: AsJson = False,
    stack_name: StackName = DEFAULT_STACK,
) -> None:
    """Print or replace an install's allow-list, daily limit and frequency cap."""
    from elqrelay.installs.configuring import InvalidSettings
    from elqrelay.people.policy import Policy, save

    typed = read_settings(file) if file else None
    stack = open_stack(stack_name)
    found = stack.install(install)
    try:
        if typed is not None:
            save(stack.store, found, typed, by=stack.operator)
    except InvalidSettings as error:
        raise CommandError(f"{file} is not a valid policy. {error}") from None
    print_json(Policy.of(found).as_json())


@installs_cli.command()
def history(
    install: InstallId, as_json: AsJson = False, stack_name: StackName = DEFAULT_STACK
) -> None:
    """List who paused, resumed, cancelled, retried, erased or changed what, latest first."""
    stack = open_stack(stack_name)
    rows = (
        (datetime.fromtimestamp(int(each.at), UTC).isoformat(), each.by, each.instance, each.what)
        for each in stack.store.audit.of(stack.install(install).id)
    )
    print_rows(("at", "by", "instance", "what"), rows, as_json=as_json)
