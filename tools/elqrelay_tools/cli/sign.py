"""`elqrelay sign`."""

from pathlib import Path
from typing import Annotated

import typer

from elqrelay_tools.cli.settings_files import read_settings
from elqrelay_tools.cli.stack import DEFAULT_STACK, StackName, open_stack
from elqrelay_tools.cli.terminal import CommandError, print_json


def sign(
    file: Annotated[Path, typer.Argument(help="An HTTP event, such as events/notify.json.")],
    url: Annotated[bool, typer.Option("--url", help="Print a URL for curl instead.")] = False,
    changes: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="NAME=VALUE", help="Change a query parameter."),
    ] = None,
    client_id: Annotated[str, typer.Option(help="Sign with this, and not the stack's.")] = "",
    client_secret: Annotated[
        str, typer.Option(envvar="ELQRELAY_CLIENT_SECRET", help="The secret of --client-id.")
    ] = "",
    base_url: Annotated[str, typer.Option(help="For --url, in place of the stack's.")] = "",
    stack_name: StackName = DEFAULT_STACK,
) -> None:
    """Sign a sample event as Eloqua would, for `sam local invoke` or curl. Good for 5 minutes."""
    from elqrelay_tools.signing import SampleCall

    if bool(client_id) != bool(client_secret):
        raise CommandError("Give both --client-id and --client-secret, or neither")
    if base_url and not base_url.startswith(("https://", "http://")):
        raise CommandError("--base-url must start with https:// or http://")
    call = SampleCall(read_settings(file), dict(map(_change, changes or ())))
    if not client_id or (url and not base_url):
        stack = open_stack(stack_name)
        base_url = base_url or stack.base_url
        if not client_id:
            client_id, client_secret = stack.client_credentials()
    if url:
        print(call.url(base_url, client_id, client_secret))
    else:
        print_json(call.event(client_id, client_secret))


def _change(text: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not (name and equals):
        raise CommandError(f"--set takes NAME=VALUE, not {text!r}")
    return name, value
