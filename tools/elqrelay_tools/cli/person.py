"""`elqrelay person`: what one person was sent, and erasing them."""

from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated

import typer

from elqrelay_tools.cli.stack import DEFAULT_STACK, InstallId, OnlyInstall, StackName, open_stack
from elqrelay_tools.cli.terminal import (
    AsJson,
    CommandError,
    Yes,
    confirm,
    out,
    print_json,
    print_table,
)

if TYPE_CHECKING:
    from elqrelay.people.persons import Person
    from elqrelay.store import Store

person_cli = typer.Typer(no_args_is_help=True, help="Find or erase one person.")

Address = Annotated[str, typer.Argument(help="An email address, or a mobile number.")]

NOT_OURS = (
    "Eloqua's and Responsys's copies are not this app's to erase: do that there. "
    "What they were sent is kept under a hash until it expires, so that caps stay true. "
    "The table's backup keeps everything for 14 days."
)


@person_cli.command()
def show(
    address: Address,
    install: OnlyInstall = None,
    as_json: AsJson = False,
    stack_name: StackName = DEFAULT_STACK,
) -> None:
    """Show every message to a person, latest first: its outcome, or what it is waiting for."""
    from elqrelay.people.history import messages

    people, stack = _meant_by(address), open_stack(stack_name)
    found = [m for each in stack.installs(install) for m in messages(stack.store, each.id, people)]
    found.sort(key=lambda each: each.received, reverse=True)
    if as_json:
        print_json([asdict(each) for each in found])
    elif found:
        keys = ("to", "campaign", "outcome", "reason", "service", "asset", "instance", "execution")
        rows = (
            (
                f"{each.ended or each.received:%Y-%m-%d %H:%M}",
                *(getattr(each, key) for key in keys),
                ", ".join(f"{one.event} {one.at:%Y-%m-%d %H:%M}" for one in each.events),
            )
            for each in found
        )
        print_table(("When (UTC)", *map(str.capitalize, keys), "Events"), rows)
    else:
        days = stack.store.env.retention_days
        out.print(f"There has been no message for {address} in the last {days} days.")


@person_cli.command()
def erase(
    address: Address,
    install: InstallId,
    yes: Yes = False,
    as_json: AsJson = False,
    stack_name: StackName = DEFAULT_STACK,
) -> None:
    """Remove a person from all that the stack holds. Their waiting records are never sent."""
    from elqrelay.operations import erasing
    from elqrelay_tools.dead_letters import DeadLetters
    from elqrelay_tools.services import load_services

    people, stack = _meant_by(address), open_stack(stack_name)
    found = stack.install(install)
    person = _for_certain(stack.store, found.id, address, people)
    confirm(f"Erase {person} from {found.site_name}, for good?", yes=yes)
    done = erasing.erase(stack.store, load_services(), found, person, by=stack.operator)
    removed = done.removed + DeadLetters(stack).erase(found, done.erased)
    if as_json:
        print_json(
            {
                "person": str(person),
                "removed": dict(removed),
                "also_known_as": done.also_known_as,
                "note": NOT_OURS,
                "waiting_opt_outs": done.waiting,
            }
        )
    else:
        listed = ", ".join(f"{kind}: {n:,}" for kind, n in removed.items())
        out.print(f"Erased {person} from {listed}." if removed else f"Nothing held {person}.")
        for other in done.also_known_as:
            out.print(f"Some of those records were for {other}. If that is theirs, erase it too.")
        if done.waiting:
            out.print("Their opt-out or bounce keeps the address until it has been passed on.")
        out.print(NOT_OURS)
    if done.busy:
        raise CommandError(f"{done.busy} notifications were still being worked on. Run this again")


def _meant_by(text: str) -> list["Person"]:
    from elqrelay.people.persons import Person

    if not (text.isprintable() and (people := Person.meant_by(text))):
        raise CommandError(f"{text[:60]!r} is not an email address or a mobile number")
    return people


def _for_certain(store: "Store", install: str, text: str, people: list["Person"]) -> "Person":
    """A number without its country code will do, if the ledger has it in just one country."""
    from elqrelay.people.history import entries_of
    from elqrelay.people.persons import Person

    known = {Person(p.key, each.dial) for p in people for each in entries_of(store, install, p)}
    if (person := Person.named(text)) and (len(people) == 1 or not known):
        return person
    if len(known) != 1:
        raise CommandError("Write the number with + and its country code")
    return known.pop()
