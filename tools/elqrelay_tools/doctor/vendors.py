"""Checks of an install's two connections, and of the assumptions that rest on each."""

from collections.abc import Iterator, Sequence
from typing import TypeVar

from elqrelay.errors import NotAuthorised, Unavailable, VendorError
from elqrelay.installs.health import health
from elqrelay.operations import feeds
from elqrelay.store.installs import Install
from elqrelay_tools.doctor import assumptions
from elqrelay_tools.doctor.assumptions import Assumption, Broken, Untested
from elqrelay_tools.doctor.findings import Check, Finding
from elqrelay_tools.stack import Stack

Client = TypeVar("Client")

_TRY_LATER = "The vendor may be busy or down. Run this again in a few minutes"


def eloqua(stack: Stack, install: Install) -> Iterator[Finding]:
    check = Check("Eloqua is connected", "Eloqua cannot be used")
    remedy = "Open the app's configure page in Eloqua's AppCloud Catalog, and authorise it again"
    try:
        _require_usable(stack, install, "eloqua")
        client = stack.eloqua(install.id)
        identity = client.identify()
    except VendorError as error:
        yield _disconnected(check, install, error, remedy)
        return
    yield check.passed(f"{identity.site_name} as {identity.user_name}", install=install.id)
    yield from _tested(assumptions.of_eloqua(stack.store), client, install)


def responsys(stack: Stack, install: Install) -> Iterator[Finding]:
    """Logs in at most once, through the workers' own session, and never with refused credentials.

    A refusal is stored, so that neither a worker nor the next run tries those credentials again.
    """
    check = Check("Responsys is connected", "Responsys cannot be used")
    remedy = f"Run `elqrelay responsys connect --install {install.id}`, or use the configure page"
    over_soap = install.responsys_api == "soap"
    try:
        _require_usable(stack, install, "responsys")
        client = stack.responsys(install.id)
        # A stored session proves nothing until it is used.
        client.soap.list_folders() if over_soap else client.lists()
    except VendorError as error:
        yield _disconnected(check, install, error, remedy)
        return
    detail = f"{install.responsys_user} at {install.responsys_url}, over {install.responsys_api}"
    yield check.passed(detail, install=install.id)
    if not over_soap:  # the tests use REST, where a SOAP user's login might be refused
        yield from _tested(assumptions.of_responsys(install), client, install)


def feed(stack: Stack, install: Install) -> Iterator[Finding]:
    """From what the feed's reader has stored. An install need not have a feed."""
    status = feeds.status(stack.store, install.id)
    if not (status.server or status.types):
        return
    read = (f"{e.type} to {e.read_through:%F %R}" for e in status.types if e.read_through)
    detail = f"Read, in UTC: {', '.join(read) or 'nothing yet'}"
    yield Finding(
        "Responsys's events come back", "ok", detail, "", install.id, "Event files are set up"
    )
    check = Check("The event files need no attention", "The event files need attention")
    has_stopped = bool(status.problem or status.is_silent)
    advice = 'See "No new event files" and "Held opt-outs" in the runbook'
    for problem in status.problems():
        yield check.failed(problem, advice, essential=has_stopped, install=install.id)


def _require_usable(stack: Stack, install: Install, vendor: str) -> None:
    if problem := health(stack.store, install.id)[vendor]:
        raise NotAuthorised(problem)


def _disconnected(check: Check, install: Install, error: VendorError, remedy: str) -> Finding:
    advice = _TRY_LATER if isinstance(error, Unavailable) else remedy
    return check.failed(str(error), advice, install=install.id)


def _tested(
    claims: Sequence[Assumption[Client]], client: Client, install: Install
) -> Iterator[Finding]:
    for each in claims:
        try:
            yield each.check.passed(each.test(client), install=install.id)
        except (Untested, Unavailable) as error:
            advice = _TRY_LATER if isinstance(error, Unavailable) else ""
            yield each.check.untested(str(error), advice, install=install.id)
        except (Broken, VendorError) as error:
            yield each.check.failed(
                str(error), each.otherwise, essential=each.essential, install=install.id
            )
            if isinstance(error, NotAuthorised):
                return  # another call could mean another refused login
