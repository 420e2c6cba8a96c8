"""`elqrelay doctor`."""

from dataclasses import asdict
from itertools import groupby

from elqrelay_tools.cli.stack import DEFAULT_STACK, OnlyInstall, StackName, open_stack
from elqrelay_tools.cli.terminal import AsJson, CommandError, out, print_json

_STYLES = {"ok": "green", "warning": "yellow", "failed": "bold red"}


def doctor(
    install: OnlyInstall = None, as_json: AsJson = False, stack_name: StackName = DEFAULT_STACK
) -> None:
    """Check the stack, each install's connections, and what we assume of the vendors."""
    from elqrelay_tools.doctor import examine

    findings = list(examine(open_stack(stack_name), install))
    if as_json:
        print_json([asdict(each) for each in findings])
    else:
        for owner, group in groupby(findings, lambda each: each.install):
            out.print(f"Install {owner}" if owner else f"Stack {stack_name}", style="bold")
            for each in group:
                out.print(f"  {each.status:<9}", style=_STYLES[each.status], end="")
                out.print(": ".join(filter(None, (each.summary, each.detail))), soft_wrap=True)
                if each.advice:
                    out.print(f"{'':11}{each.advice}.", soft_wrap=True)
    if failed := sum(each.status == "failed" for each in findings):
        raise CommandError(f"{failed} of {len(findings)} checks failed")
