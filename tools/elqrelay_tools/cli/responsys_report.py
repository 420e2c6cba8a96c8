"""`elqrelay responsys report`: campaign performance as a table, CSV or JSON."""

import sys
from datetime import date, datetime, timedelta
from typing import Annotated, Literal

import typer

from elqrelay.responsys import ReportQuery
from elqrelay_tools.cli.responsys_access import PATIENCE, Install, Stack, connected
from elqrelay_tools.cli.terminal import AsJson, CommandError, err, print_json, print_table
from elqrelay_tools.tables import write_csv

HEADLINES = {
    "sentDate": "Date",
    "campaign": "Campaign",
    "launchID": "Launch",
    "sent": "Sent",
    "delivered": "Delivered",
    "bounced": "Bounced",
    "uniqueOpens": "Unique opens",
    "clicks": "Clicks",
    "unsubscribes": "Unsubscribes",
}
_DAY = ["%Y-%m-%d"]


def report(
    since: Annotated[
        datetime | None,
        typer.Option(formats=_DAY, metavar="DATE", help="By default, 30 days before --until."),
    ] = None,
    until: Annotated[
        datetime | None,
        typer.Option(formats=_DAY, metavar="DATE", help="Included. By default, today."),
    ] = None,
    channel: Literal["email", "sms", "mobile"] = "email",
    campaign: Annotated[str | None, typer.Option(metavar="NAME")] = None,
    program: Annotated[str | None, typer.Option(metavar="NAME")] = None,
    folder: Annotated[str | None, typer.Option(metavar="NAME")] = None,
    as_csv: Annotated[bool, typer.Option("--csv", help="Print CSV.")] = False,
    as_json: AsJson = False,
    install: Install = None,
    stack: Stack = None,
) -> None:
    """Report each launch's performance. The table has the main figures; CSV and JSON have all."""
    if as_csv and as_json:
        raise CommandError("Choose one of --csv and --json.")
    end = until.date() if until else date.today()
    with connected(stack, install) as client, err.status("Waiting for Responsys"):
        start = since.date() if since else end - min(timedelta(30), end - date.min)
        query = ReportQuery(start, end, channel, campaign, program, folder)
        rows = sorted(
            client.reports.rows(query, patience=PATIENCE), key=lambda row: str(row.get("sentDate"))
        )
    if as_json:
        print_json(rows)
    elif as_csv:
        # Responsys leaves out the figures that a launch lacks, so no one row has every column.
        header = [*HEADLINES, *sorted({name for row in rows for name in row} - {*HEADLINES})]
        write_csv(sys.stdout, header, ([row.get(name) for name in header] for row in rows))
    else:
        print_table([*HEADLINES.values()], ([row.get(name) for name in HEADLINES] for row in rows))
