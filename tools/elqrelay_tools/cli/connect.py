"""`elqrelay responsys connect`: an install's Responsys account, without the page."""

import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from elqrelay_tools.cli.key_files import read_pem
from elqrelay_tools.cli.stack import DEFAULT_STACK, StackName, open_stack
from elqrelay_tools.cli.terminal import CommandError, out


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
    private_key: Annotated[Path | None, typer.Option(help="Log in with this key file.")] = None,
    server_certificate: Annotated[
        Path | None, typer.Option(help="Responsys's certificate, for use with a key.")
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
    key = read_pem(private_key, "--private-key") if private_key else None
    certificate = (
        read_pem(server_certificate, "--server-certificate") if server_certificate else None
    )
    try:
        account = Account(login_url, user, password, key, certificate, api.value)
    except ValueError as error:
        raise CommandError(str(error)) from None
    stack = open_stack(stack_name)
    http = vendor_http(stack.store, 60)
    found = stack.install(install)
    responsys_access.connect(stack.store, found, account, http)
    stack.store.audit.add(found.id, "Connected a Responsys account", by=stack.operator)
    out.print(f"Connected {user} at {account.login_url}, over {api.value}.")
