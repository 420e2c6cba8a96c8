"""Launching a campaign. Only SOAP reports on a launch, so these commands always use it."""

from dataclasses import replace
from math import inf
from typing import Annotated

import typer

from elqrelay.errors import AnswerLost, VendorError
from elqrelay.responsys import Responsys
from elqrelay_tools.cli.responsys_access import PATIENCE, Install, Stack, connected
from elqrelay_tools.cli.stopping import if_stopped
from elqrelay_tools.cli.terminal import CommandError, err, out

MAY_HAVE_LAUNCHED = "It may have launched, so look in Responsys before you repeat it."


def launch(
    campaign: str,
    folder: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Its folder. Only a classic campaign needs it."),
    ] = None,
    proof: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Send only a proof, to this address.")
    ] = None,
    wait: Annotated[bool, typer.Option(help="Follow the launch until it ends.")] = True,
    yes: Annotated[bool, typer.Option("--yes", help="Do not ask first.")] = False,
    install: Install = None,
    stack: Stack = None,
) -> None:
    """Launch a campaign to its whole audience, and follow it."""
    from elqrelay.responsys.soap.types import InteractObject, ProofLaunchOptions

    if proof is not None and "@" not in proof:
        raise CommandError(f"--proof takes an email address, not {proof!r}.")
    with connected(stack, install) as client:
        place = InteractObject(folder or client.campaign(campaign).folder, campaign)
        if not (proof or yes):
            typer.confirm(f"Send {campaign} to its whole audience now?", abort=True)
        try:
            with if_stopped(MAY_HAVE_LAUNCHED):
                started = client.soap.launch_campaign(
                    place, ProofLaunchOptions(proof) if proof else None
                )
        except AnswerLost as error:
            raise CommandError(f"{MAY_HAVE_LAUNCHED} {error}") from None
        out.print(f"Launch {started.launch_id} started.")
        if wait:
            _follow(client, started.launch_id)


def follow(launch_id: int, install: Install = None, stack: Stack = None) -> None:
    """Follow a launch until it ends. Stopping this command does not stop the launch."""
    with connected(stack, install) as client:
        _follow(client, launch_id)


def _follow(client: Responsys, launch_id: int) -> None:
    shown = ""

    def final_state() -> str | None:
        nonlocal shown
        statuses = client.soap.get_launch_status([launch_id])
        if not statuses:
            raise CommandError(f"Responsys has no launch {launch_id}.")
        state = statuses[0].launch_state
        if state != shown:
            out.print(f"Launch {launch_id}: {state}")
            shown = state
        return None if state in ("PENDING", "LAUNCHING") else state

    try:
        state = replace(PATIENCE, total=inf).until(final_state)  # A large launch takes hours.
    except (KeyboardInterrupt, VendorError):
        err.print(f"This does not stop the launch. See `elqrelay responsys follow {launch_id}`.")
        raise
    if state != "DONE":
        raise CommandError(f"Launch {launch_id} stopped as {state}.")
