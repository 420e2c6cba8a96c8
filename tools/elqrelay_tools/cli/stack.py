"""The options and look-ups that commands on a stack share."""

from typing import TYPE_CHECKING, Annotated

import typer

from elqrelay_tools.cli.terminal import CommandError

if TYPE_CHECKING:
    from elqrelay_tools.stack import Stack

DEFAULT_STACK = "elqrelay"

StackName = Annotated[
    str, typer.Option("--stack", envvar="ELQRELAY_STACK", help="The CloudFormation stack.")
]
InstallId = Annotated[str, typer.Option("--install", help="The install's id.")]
OnlyInstall = Annotated[str | None, typer.Option("--install", help="Look in this install only.")]


def open_stack(name: str) -> "Stack":
    from botocore.exceptions import ClientError

    from elqrelay_tools.stack import Stack

    try:
        return Stack(name)
    except ClientError as error:
        if error.response["Error"]["Code"] != "ValidationError":
            raise
        raise CommandError(
            f"There is no stack {name} in this AWS account and region. Name yours with --stack"
        ) from None
