"""`elqrelay responsys`: everyday jobs in a Responsys account."""

from dataclasses import asdict
from typing import Annotated

import typer

from elqrelay.responsys import Recipient, Result, SendEmail, SendSms, columns
from elqrelay_tools.cli.responsys_access import PATIENCE, Install, Stack, connected
from elqrelay_tools.cli.responsys_launch import follow, launch
from elqrelay_tools.cli.responsys_report import report
from elqrelay_tools.cli.terminal import AsJson, CommandError, err, out, print_json, print_table

responsys_cli = typer.Typer(no_args_is_help=True, help="Work with a Responsys account.")
responsys_cli.command()(launch)
responsys_cli.command()(follow)
responsys_cli.command()(report)


@responsys_cli.command()
def campaigns(
    sms: Annotated[bool, typer.Option("--sms", help="List SMS campaigns, not email.")] = False,
    install: Install = None,
    stack: Stack = None,
    as_json: AsJson = False,
) -> None:
    """List the campaigns. Responsys leaves out classic ones."""
    with connected(stack, install) as client:
        found = client.campaigns("sms" if sms else "email")
    if as_json:
        print_json([asdict(campaign) for campaign in found])
    else:
        print_table(
            ("Name", "Folder", "List", "Purpose", "Status"),
            ((c.name, c.folder, c.list, c.purpose, c.status) for c in found),
        )


@responsys_cli.command()
def lists(install: Install = None, stack: Stack = None, as_json: AsJson = False) -> None:
    """List the profile lists, with their custom columns. --json gives every column."""
    with connected(stack, install) as client:
        found = client.lists()
    if as_json:
        print_json([{"name": t.name, "folder": t.folder, "fields": t.fields} for t in found])
    else:
        print_table(
            ("Name", "Folder", "Custom columns"),
            ((t.name, t.folder, ", ".join(f for f in t.fields if f[-1] != "_")) for t in found),
        )


@responsys_cli.command()
def member(
    list_name: Annotated[str, typer.Argument(metavar="LIST")],
    key: Annotated[str, typer.Argument(help="An email address, or the value of the --by column.")],
    by: Annotated[
        str, typer.Option(metavar="COLUMN", help=f"One of {', '.join(columns.KEY_COLUMNS)}.")
    ] = "EMAIL_ADDRESS_",
    field: Annotated[
        list[str] | None, typer.Option(metavar="COLUMN", help="Show only this column. Repeatable.")
    ] = None,
    install: Install = None,
    stack: Stack = None,
    as_json: AsJson = False,
) -> None:
    """Look up a member of a list."""
    with connected(stack, install) as client:
        fields = field or {t.name.lower(): [*t.fields] for t in client.lists()}.get(
            list_name.lower()
        )
        if fields is None:
            raise CommandError(f"There is no list {list_name!r}. See `elqrelay responsys lists`.")
        found = client.members(list_name, [key], by=by, fields=fields)[key]
    if not found:
        raise CommandError(f"No member of {list_name} has the {by.upper()} {key!r}.")
    if as_json:
        print_json(found)
    else:
        print_table(
            ("Column", *(f"Member {number}" for number in range(1, len(found) + 1))),
            ((name, *(each[name] for each in found)) for name in found[0]),
        )


@responsys_cli.command()
def send(
    campaign: str,
    to: Annotated[str, typer.Argument(help="An email address or, with --sms, a mobile number.")],
    sms: Annotated[
        str | None,
        typer.Option(metavar="COUNTRY", help="Send an SMS, to a number in this country."),
    ] = None,
    field: Annotated[
        list[str] | None, typer.Option(metavar="NAME=VALUE", help="A column of a new member.")
    ] = None,
    variable: Annotated[
        list[str] | None, typer.Option(metavar="NAME=VALUE", help="A variable of this message.")
    ] = None,
    merge: Annotated[bool, typer.Option(help="Add the recipient to the list if missing.")] = True,
    install: Install = None,
    stack: Stack = None,
) -> None:
    """Send a campaign's message to one person, as a test. It is a real send."""
    fields = _pairs("--field", field)
    if sms:
        fields += [("MOBILE_NUMBER_", columns.fold("MOBILE_NUMBER_", to))]
        fields += [("MOBILE_COUNTRY_", sms.upper())]
    else:
        fields += [("EMAIL_ADDRESS_", to)]
    row = Recipient(dict(fields), dict(_pairs("--variable", variable)))
    operation = (SendSms if sms else SendEmail)(campaign, merge=merge)
    with connected(stack, install) as client:
        columns.check(name for name, _ in fields)
        with client.run(operation, [row], patience=PATIENCE) as run:
            results: list[Result] = []
            try:
                results.extend(run)
            except BaseException:
                # A signal or an error does not say what became of the message.
                for result in results + run.finish():
                    err.print(_verdict(result, campaign, to), style="yellow")
                raise
        (result,) = results
        if not result.ok:
            raise CommandError(_verdict(result, campaign, to))
        out.print(_verdict(result, campaign, to), soft_wrap=True)


def _verdict(result: Result, campaign: str, to: str) -> str:
    if result.ok:
        return f"Responsys accepted {campaign} for {to} (member {result.id})."
    if result.unknown:
        return f"It may have been sent, so check before you repeat it. {result.reason}"
    return f"It was not sent. {result.reason}"


def _pairs(flag: str, texts: list[str] | None) -> list[tuple[str, str]]:
    pairs = []
    for text in texts or ():
        name, equals, value = text.partition("=")
        if not (equals and name.strip()):
            raise CommandError(f"{flag} takes NAME=VALUE, not {text!r}.")
        pairs.append((name.strip(), value))
    return pairs
