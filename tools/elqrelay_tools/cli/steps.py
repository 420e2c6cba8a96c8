"""`elqrelay step`: a step's settings and its brakes."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from elqrelay_tools.cli import step_show
from elqrelay_tools.cli.settings_files import read_settings
from elqrelay_tools.cli.stack import DEFAULT_STACK, OnlyInstall, StackName, open_stack
from elqrelay_tools.cli.terminal import (
    AsJson,
    CommandError,
    Yes,
    confirm,
    err,
    out,
    print_rows,
)

if TYPE_CHECKING:
    from elqrelay.store.instances import Instance
    from elqrelay_tools.stack import Stack

step_cli = typer.Typer(no_args_is_help=True, help="List, configure, pause and cancel steps.")

InstanceId = Annotated[str, typer.Option("--instance", help="The step's instance id.")]


@step_cli.command()
def configure(
    instance: InstanceId,
    file: Annotated[Path, typer.Option(help="Its settings, as a JSON object.")],
    install: OnlyInstall = None,
    stack_name: StackName = DEFAULT_STACK,
) -> None:
    """Save a step's settings and tell Eloqua, as its configure page does."""
    from elqrelay.installs.configuring import CheckFailed, InvalidSettings

    settings = read_settings(file)
    stack = open_stack(stack_name)
    step = stack.instance(instance, install)
    try:
        said = stack.configure(step, settings)
    except InvalidSettings as error:
        raise CommandError(f"{file} is not valid for {step.service}. {error}") from None
    except CheckFailed as error:
        raise CommandError(f"Nothing was saved, since the service's check raised {error}") from None
    out.print(f"Configured {step.service} {step.id}.")
    err.print("\n".join(said))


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
            step.paused_by,
        )
        for each in stack.installs(install)
        for step in stack.store.instances.of(each.id)
    ]
    headers = ("install", "instance", "service", "asset", "configured", "paused_by")
    print_rows(headers, rows, as_json=as_json)


step_cli.command()(step_show.show)


@step_cli.command()
def pause(
    instance: InstanceId, install: OnlyInstall = None, stack_name: StackName = DEFAULT_STACK
) -> None:
    """Hold a step's records from its next batch on. Their maximum age still runs."""
    from elqrelay.operations.braking import set_paused

    stack, step = _with_brakes(stack_name, instance, install)
    is_new = set_paused(stack.store, step, True, by=stack.operator)
    out.print(f"Paused {step.id}." if is_new else f"{step.paused_by} has already paused it.")


@step_cli.command()
def resume(
    instance: InstanceId, install: OnlyInstall = None, stack_name: StackName = DEFAULT_STACK
) -> None:
    """Let a paused step go on."""
    from elqrelay.operations.braking import set_paused

    stack, step = _with_brakes(stack_name, instance, install)
    was_paused = set_paused(stack.store, step, False, by=stack.operator)
    out.print(f"Resumed {step.id}." if was_paused else "It was not paused.")
    if stack.install(step.install).paused_by:
        out.print("Its install is still paused. `elqrelay installs resume` ends that.")


@step_cli.command()
def cancel(
    instance: InstanceId,
    yes: Yes = False,
    install: OnlyInstall = None,
    stack_name: StackName = DEFAULT_STACK,
) -> None:
    """End a step's waiting records as errored. No retry sends them."""
    from elqrelay.operations import braking

    stack, step = _with_brakes(stack_name, instance, install)
    confirm(f"End all that is waiting in {step.service} {step.id}, for good?", yes=yes)
    braking.cancel(stack.store, step, by=stack.operator)
    later = "It stays paused" if step.paused_by else "Later executions are sent as usual"
    out.print(f"Cancelled what was waiting in {step.id}. {later}.")


def _with_brakes(stack_name: str, instance: str, install: str | None) -> tuple["Stack", "Instance"]:
    from elqrelay.operations.braking import has_brakes

    stack = open_stack(stack_name)
    if not has_brakes(step := stack.instance(instance, install)):
        raise CommandError("That is a feeder. To stop it, deactivate its campaign")
    return stack, step
