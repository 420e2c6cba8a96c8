"""`elqrelay outputs`."""

from typing import Annotated

import typer

from elqrelay_tools.cli.stack import DEFAULT_STACK, StackName, open_stack
from elqrelay_tools.cli.terminal import AsJson, CommandError, out, print_json


def outputs(
    name: Annotated[str | None, typer.Argument(help="Print this one's value alone.")] = None,
    as_json: AsJson = False,
    stack_name: StackName = DEFAULT_STACK,
) -> None:
    """Print the stack's outputs: its address, queues, event bus and log group."""
    found = dict(sorted(open_stack(stack_name).outputs.items()))
    if name and name not in found:
        raise CommandError(f"The stack has no output {name}. It has {', '.join(found)}")
    if as_json:
        print_json(found[name] if name else found)
    elif name:
        print(found[name])
    else:
        width = max(map(len, found), default=0)
        for key, value in found.items():
            out.print(f"{key:<{width}}  {value}", soft_wrap=True)  # unwrapped, to be copied
