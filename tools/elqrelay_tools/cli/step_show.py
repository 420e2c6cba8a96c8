"""`elqrelay step show`."""

from typing import TYPE_CHECKING, Annotated

import typer

from elqrelay_tools.cli.stack import DEFAULT_STACK, OnlyInstall, StackName, open_stack
from elqrelay_tools.cli.terminal import AsJson, err, print_json

if TYPE_CHECKING:
    from pydantic import BaseModel


def show(
    instance: Annotated[str, typer.Option("--instance", help="The step's instance id.")],
    install: OnlyInstall = None,
    as_json: AsJson = False,
    stack_name: StackName = DEFAULT_STACK,
) -> None:
    """Print a step's settings, with secrets masked, as JSON that `step configure` takes back."""
    from elqrelay.installs.sealing import masked

    stack = open_stack(stack_name)
    step = stack.instance(instance, install)
    service = stack.service(step)
    settings = masked(service, step)
    # One that the service has dropped may be a secret that was stored before they were sealed.
    dropped = [key for key in settings if not _takes(service.settings, key)]
    print_json({key: value for key, value in settings.items() if key not in dropped})
    if dropped:
        err.print(f"Left out, since the service has no such setting: {', '.join(dropped)}")


def _takes(model: type["BaseModel"], key: str) -> bool:
    from elqrelay.sdk.markers import json_keys

    is_known = any(key in json_keys(*setting) for setting in model.model_fields.items())
    return is_known or model.model_config.get("extra") == "allow"
