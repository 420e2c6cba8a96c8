"""`elqrelay feedback load`: event files by hand."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from elqrelay_tools.cli.stack import DEFAULT_STACK, InstallId, StackName, open_stack
from elqrelay_tools.cli.stopping import if_stopped
from elqrelay_tools.cli.terminal import AsJson, CommandError, err, out, print_json, print_table

if TYPE_CHECKING:
    from elqrelay_tools.event_files import Loaded

PARTLY_READ = "What was read so far is kept, and may reach Eloqua. Run this again to read the rest."


def load(
    files: Annotated[list[Path], typer.Argument(help="As Responsys named them.")],
    install: InstallId,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Only show the counts.")] = False,
    again: Annotated[bool, typer.Option("--again", help="Even if read before.")] = False,
    as_json: AsJson = False,
    stack_name: StackName = DEFAULT_STACK,
) -> None:
    """Read event files. Give all the files of one export together, so that opt-ins come first."""
    from elqrelay_tools.event_files import load_files

    stack = open_stack(stack_name)
    id = stack.install(install).id
    with if_stopped("Nothing was changed." if dry_run else PARTLY_READ):
        done = load_files(
            stack.store, id, files, by=stack.operator, dry_run=dry_run, again=again, say=err.print
        )
    print_json(asdict(done)) if as_json else _print(done, id, dry_run=dry_run)
    if problems := [f"{each.file}: {each.problem}." for each in done.files if each.problem]:
        raise CommandError("\n".join(problems))


def _print(done: "Loaded", install: str, *, dry_run: bool) -> None:
    rows = (
        (f.file, f"{f.rows:,}", "-" if f.own is None else f"{f.own:,}", f"{f.corrupt:,}", f.result)
        for f in done.files
    )
    print_table(("File", "Rows", "This install's", "Corrupt", "Result"), rows)
    will = "would" if dry_run or done.is_held else "will"
    out.print(
        f"Eloqua {will} unsubscribe {done.unsubscribes:,}, and mark {done.bounces:,} bounced."
    )
    for reason, count in done.passed_over.items():
        out.print(f"Passed over {count:,}: {reason}.")
    if done.waits_for:
        out.print(f"These wait for {done.waits_for}, which may change them.", soft_wrap=True)
    elif done.is_held and dry_run:
        out.print("That is unusually many, so the opt-outs would be held.")
    elif done.is_held:
        out.print("That is unusually many, so the opt-outs are held. To pass them on, run:")
        out.print(f"  elqrelay feedback confirm --install {install}", soft_wrap=True)
