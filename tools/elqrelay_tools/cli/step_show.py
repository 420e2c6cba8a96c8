"""`elqrelay step show`."""

import json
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
    """Print a step's settings, without secrets, as JSON that `step configure` takes back."""
    stack = open_stack(stack_name)
    step = stack.instance(instance, install)
    stored = json.loads(step.settings or "{}")
    # A setting that the service no longer has may have been a secret, so only known ones show.
    plain = _plain_keys(stack.service(step).settings)
    print_json({key: value for key, value in stored.items() if key in plain})
    if left_out := [key for key in stored if key not in plain]:
        err.print(f"Left out, as secret or no longer a setting: {', '.join(left_out)}")


def _plain_keys(model: type["BaseModel"]) -> set[str]:
    """Each name under which a setting that holds no secret, at any depth, can be stored."""
    from pydantic import AliasChoices, TypeAdapter

    keys: set[str] = set()
    for name, field in model.model_fields.items():
        schema = TypeAdapter(field.rebuild_annotation()).json_schema()
        if '"writeOnly": true' not in json.dumps(schema):
            alias = field.validation_alias
            aliases = alias.choices if isinstance(alias, AliasChoices) else [alias]
            keys |= {name, *(each for each in aliases if isinstance(each, str))}
    return keys
