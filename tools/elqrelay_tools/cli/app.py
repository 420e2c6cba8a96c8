"""`elqrelay app`: the app as Eloqua sees it."""

from itertools import islice
from typing import Annotated

import typer

from elqrelay_tools.cli.eloqua_access import Install, Since, Until, connect, explained
from elqrelay_tools.cli.stack import DEFAULT_STACK, StackName
from elqrelay_tools.cli.terminal import AsJson, print_json, print_table

app_cli = typer.Typer(no_args_is_help=True, help="See and set the app's state in Eloqua.")

AppId = Annotated[
    str, typer.Option("--app", envvar="ELOQUA_APP_ID", metavar="ID", help="The app's client id.")
]


@app_cli.command()
def status(
    app: AppId, install: Install = None, stack: StackName = DEFAULT_STACK, as_json: AsJson = False
) -> None:
    """Show whether the app is Up, Down or in Maintenance."""
    _show(app, None, install, stack, as_json)


@app_cli.command()
def maintenance(
    app: AppId, install: Install = None, stack: StackName = DEFAULT_STACK, as_json: AsJson = False
) -> None:
    """Put the app in Maintenance, for every site that has installed it."""
    _show(app, "Maintenance", install, stack, as_json)


@app_cli.command()
def up(
    app: AppId, install: Install = None, stack: StackName = DEFAULT_STACK, as_json: AsJson = False
) -> None:
    """Bring the app back, after maintenance or after Eloqua has shut it down."""
    _show(app, "Up", install, stack, as_json)


@app_cli.command()
def logs(
    app: AppId,
    instance: Annotated[str | None, typer.Option(metavar="ID", help="Only this step.")] = None,
    since: Since = None,
    until: Until = None,
    failed: Annotated[bool, typer.Option("--failed", help="Only calls that failed.")] = False,
    limit: Annotated[int, typer.Option(min=1, help="At most this many calls.")] = 50,
    details: Annotated[
        bool, typer.Option("--details", help="JSON with the bodies, which hold personal data.")
    ] = False,
    install: Install = None,
    stack: StackName = DEFAULT_STACK,
    as_json: AsJson = False,
) -> None:
    """List Eloqua's calls to the app, newest first."""
    with explained():
        calls = connect(stack, install).cloud.logs(
            app, instance_id=instance, since=since, until=until
        )
        wanted = (c for c in calls if not (failed and str(c.get("responseCode")).startswith("2")))
        shown = list(islice(wanted, limit))
    if details:
        print_json(shown)
    elif as_json:
        print_json([{key: call[key] for key in call if key != "details"} for call in shown])
    else:
        keys = ("requestDate", "responseCode", "requestMethod", "requestUrl")
        print_table(("Time", "Answer", "Method", "URL"), ([c.get(k) for k in keys] for c in shown))


def _show(app: str, new: str | None, install: str | None, stack: str, as_json: bool) -> None:
    with explained():
        cloud = connect(stack, install).cloud
        if new:
            cloud.set_app_status(app, new)
        current = cloud.app_status(app)
    if as_json:
        print_json({"app": app, "status": current})
    else:
        print(current)
