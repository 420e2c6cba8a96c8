"""`elqrelay responsys connect`, `step` and `installs`: setting up without the pages."""

import json
import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from elqrelay_tools.cli.stack import DEFAULT_STACK, OnlyInstall, StackName, open_stack
from elqrelay_tools.cli.terminal import AsJson, CommandError, out, print_rows
from elqrelay_tools.tables import read_text

step_cli = typer.Typer(no_args_is_help=True, help="List and configure steps.")
installs_cli = typer.Typer(no_args_is_help=True, help="See who has installed the app.")


class Api(StrEnum):
    REST = "rest"
    ASYNC = "async"
    SOAP = "soap"


def connect(
    install: Annotated[str, typer.Option(help="The install's id.")],
    login_url: Annotated[str, typer.Option(help="Such as https://login5.responsys.net.")],
    user: Annotated[str, typer.Option(help="The API user.")],
    password_stdin: Annotated[
        bool, typer.Option("--password-stdin", help="Read the password from standard input.")
    ] = False,
    private_key: Annotated[Path | None, typer.Option(help="Log in with this PEM key.")] = None,
    server_certificate: Annotated[
        Path | None, typer.Option(help="Responsys's PEM certificate, for use with a key.")
    ] = None,
    api: Annotated[Api, typer.Option(help="The API to send with.")] = Api.REST,
    stack_name: StackName = DEFAULT_STACK,
) -> None:
    """Check and store an install's Responsys account."""
    from elqrelay.installs import responsys_access
    from elqrelay.installs.connections import vendor_http
    from elqrelay.responsys import Account

    if password_stdin == bool(private_key):
        raise CommandError("Give either --password-stdin or --private-key")
    password = sys.stdin.read().removeprefix("\ufeff").rstrip("\r\n") if password_stdin else None
    if password == "":
        raise CommandError("Standard input held no password")
    try:
        key, certificate = (read_text(f) if f else None for f in (private_key, server_certificate))
        account = Account(login_url, user, password, key, certificate, api.value)
    except ValueError as error:
        raise CommandError(str(error)) from None
    stack = open_stack(stack_name)
    http = vendor_http(stack.store, 60)
    responsys_access.connect(stack.store, stack.install(install), account, http)
    out.print(f"Connected {user} at {account.login_url}, over {api.value}.")


@step_cli.command()
def configure(
    instance: Annotated[str, typer.Option(help="The step's instance id.")],
    file: Annotated[Path, typer.Option(help="Its settings, as a JSON object.")],
    install: OnlyInstall = None,
    stack_name: StackName = DEFAULT_STACK,
) -> None:
    """Save a step's settings and tell Eloqua, as its configure page does."""
    from elqrelay.installs.configuring import InvalidSettings

    settings = read_settings(file)
    stack = open_stack(stack_name)
    step = stack.instance(instance, install)
    try:
        stack.configure(step, settings)
    except InvalidSettings as error:
        raise CommandError(f"{file} is not valid for {step.service}. {error}") from None
    out.print(f"Configured {step.service} {step.id}.")


@step_cli.command("list")
def list_steps(
    install: OnlyInstall = None, as_json: AsJson = False, stack_name: StackName = DEFAULT_STACK
) -> None:
    """List the steps that marketers have placed, with their ids."""
    stack = open_stack(stack_name)
    rows = [
        (
            each.id,
            step.id,
            step.service,
            f"{step.asset_type} {step.asset}".strip(),
            bool(step.settings),
        )
        for each in stack.installs(install)
        for step in stack.store.instances.of(each.id)
    ]
    print_rows(("install", "instance", "service", "asset", "configured"), rows, as_json=as_json)


def read_settings(file: Path) -> dict[str, Any]:
    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        seen: dict[str, Any] = {}
        for name, value in pairs:
            if name in seen:
                raise CommandError(f"{file} has the key {name!r} twice")
            seen[name] = value
        return seen

    try:
        settings = json.loads(read_text(file), object_pairs_hook=without_repeats)
    except json.JSONDecodeError as error:
        raise CommandError(f"{file} is not JSON: {error}") from None
    except RecursionError:
        raise CommandError(f"{file} is nested too deeply") from None
    except ValueError as error:
        raise CommandError(str(error)) from None
    if not isinstance(settings, dict):
        raise CommandError(f"{file} must hold a JSON object")
    return settings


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
        )
        for each in stack.installs()
    ]
    print_rows((*headers, "current_id"), rows, as_json=as_json)
