"""`elqrelay dlq`: messages that could not be processed."""

from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated

import typer

from elqrelay_tools.cli.stack import DEFAULT_STACK, StackName, open_stack
from elqrelay_tools.cli.stopping import if_stopped
from elqrelay_tools.cli.terminal import AsJson, CommandError, out, print_json, print_table

if TYPE_CHECKING:
    from elqrelay_tools.dead_letters import DeadLetters

dlq_cli = typer.Typer(no_args_is_help=True, help="See, redrive and delete dead letters.")

OnlyQueue = Annotated[str | None, typer.Option("--queue", help="This queue only, such as feed.")]


@dlq_cli.command("list")
def list_letters(
    queue: OnlyQueue = None, as_json: AsJson = False, stack_name: StackName = DEFAULT_STACK
) -> None:
    """List dead letters with their reasons, and leave them where they are."""
    dead, queues = _open(stack_name, queue)
    letters = dead.read(queues)
    if as_json:
        print_json([asdict(letter) for letter in letters])
    else:
        rows = (
            (each.queue, each.id, f"{each.sent:%Y-%m-%d %H:%M}", each.reason) for each in letters
        )
        print_table(("Queue", "Id", "Sent (UTC)", "Reason"), rows)


@dlq_cli.command()
def redrive(
    queue: OnlyQueue = None,
    message_id: Annotated[str | None, typer.Option("--id", help="This message only.")] = None,
    stack_name: StackName = DEFAULT_STACK,
) -> None:
    """Send dead letters back to their queues. Nobody is mailed twice by it."""
    dead, queues = _open(stack_name, queue)
    with if_stopped("Some dead letters may have gone back. Run this again for the rest."):
        moved = sum(dead.redrive(each, message_id) for each in queues)
    if message_id and not moved:
        raise CommandError(f"There is no dead letter {message_id}")
    out.print(f"Redrove {moved} messages.")


@dlq_cli.command()
def delete(
    message_id: Annotated[str, typer.Option("--id", help="Its id, from `dlq list`.")],
    queue: OnlyQueue = None,
    stack_name: StackName = DEFAULT_STACK,
) -> None:
    """Delete a dead letter for good. What it was waiting for will not be done."""
    dead, queues = _open(stack_name, queue)
    if not (letter := next(filter(None, (dead.delete(q, message_id) for q in queues)), None)):
        raise CommandError(f"There is no dead letter {message_id}")
    out.print(f"Deleted it from {letter.queue}. Its reason was: {letter.reason}")


def _open(stack_name: str, queue: str | None) -> tuple["DeadLetters", list[str]]:
    from elqrelay_tools.dead_letters import DeadLetters

    dead = DeadLetters(open_stack(stack_name))
    if queue and queue not in dead.queues:
        raise CommandError(f"There is no queue {queue}. The queues are {', '.join(dead.queues)}")
    return dead, [queue] if queue else dead.queues
