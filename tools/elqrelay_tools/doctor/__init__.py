"""Checks a deployed stack. It sends nothing, and changes nothing that a vendor holds."""

from collections.abc import Iterator

from elqrelay_tools.doctor import deployment, vendors
from elqrelay_tools.doctor.findings import Finding
from elqrelay_tools.stack import Stack


def examine(stack: Stack, only_install: str | None = None) -> Iterator[Finding]:
    installs = stack.installs(only_install)
    yield deployment.signed_call(stack)
    yield deployment.installed(installs)
    yield deployment.concurrency(stack)
    yield deployment.dead_letters(stack)
    yield deployment.stalled_work(stack)
    for install in installs:
        yield from vendors.eloqua(stack, install)
        yield from vendors.responsys(stack, install)
        yield from vendors.feed(stack, install)
