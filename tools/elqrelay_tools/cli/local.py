"""`elqrelay demo` and `elqrelay local`."""

import json
import signal
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict
from importlib.resources import files
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from elqrelay_tools.cli.terminal import AsJson, CommandError, err, out, print_json, progress_bar

if TYPE_CHECKING:
    from elqrelay_tools.local.demo import Tally
    from elqrelay_tools.local.demo_feedback import WayBack
    from elqrelay_tools.local.stack import LocalStack


def demo(
    contacts: Annotated[int, typer.Option(min=1, max=1_000_000, help="How many to run.")] = 1000,
    as_json: AsJson = False,
) -> None:
    """Deploy the template locally, run a campaign out and back, and show what each vendor got."""
    _prepare()
    with _running() as local:
        from elqrelay_tools.local.customer import Customer
        from elqrelay_tools.local.demo import run_campaign
        from elqrelay_tools.local.demo_feedback import bring_back

        err.print("Installing the app in Eloqua, and connecting Responsys")
        customer = Customer(local, "Demo")
        with progress_bar() as bar:
            tasks = [bar.add_task(title, total=contacts) for title in ("Mailed", "Moved on")]

            def progress(*counts: int) -> None:
                for task, completed in zip(tasks, counts, strict=True):
                    bar.update(task, completed=completed)

            tally = run_campaign(customer, contacts, progress)
        if not as_json:
            _print_tally(tally)
        err.print("\nSome people react, and Responsys writes its event files")
        back = bring_back(customer)
    print_json(asdict(tally) | {"way_back": asdict(back)}) if as_json else _print_way_back(back)
    if not tally.sound:
        raise CommandError("Some contacts were lost, mailed twice or mailed wrongly")
    if back.wrong:
        raise CommandError("Some people's events did not come back to Eloqua")


def local(
    ready_file: Annotated[
        Path | None, typer.Option(dir_okay=False, help="Write the addresses here, once ready.")
    ] = None,
    client_id: Annotated[str, typer.Option(help="The app's client id.")] = "local-client-id",
    client_secret: Annotated[str, typer.Option(help="Its secret.")] = "local-client-secret",
    eloqua_login_url: Annotated[
        str | None, typer.Option(help="Use this Eloqua, and not the simulator.")
    ] = None,
    time_scale: Annotated[
        float, typer.Option(min=0.001, max=1, help="Shortens every wait; 1 is real time.")
    ] = 0.02,
    connected: Annotated[
        bool, typer.Option("--connected", help="Start with the app installed and connected.")
    ] = False,
) -> None:
    """Keep the local stack and both simulators running, and reload services as they are saved."""
    if ready_file and not ready_file.parent.is_dir():
        raise CommandError(f"The folder of {ready_file} does not exist")
    if connected and eloqua_login_url:
        raise CommandError("--connected installs in the simulator, so leave out --eloqua-login-url")
    package = _prepare()
    from elqrelay_tools.cli.watching import watch
    from elqrelay_tools.local.customer import Customer
    from elqrelay_tools.local.reloading import stamps

    deployed = stamps(package)
    options = {"client_id": client_id, "client_secret": client_secret, "time_scale": time_scale}
    with (
        suppress(KeyboardInterrupt),
        _running(eloqua_login_url=eloqua_login_url, is_watched=True, **options) as running,
    ):
        user, password = running.open_to_newcomers(export_every=10)
        if connected:
            err.print("Installing the app, and connecting Responsys and its event files")
            Customer(running, "DemoSite", account=running.responsys.accounts[user]).connect_feed()
        _print_addresses(running, user, password)
        out.print(f"Watching {package}. What services print or raise appears here.", soft_wrap=True)
        if ready_file:
            partial = ready_file.with_name(f".{ready_file.name}.partial")
            partial.write_text(json.dumps(running.describe(), indent=2))
            partial.replace(ready_file)  # so that nobody reads half of it
        watch(running, package, deployed)


def _prepare() -> Path:
    """Checks that the stack can start, and returns the services' folder."""
    if not all(map(find_spec, ("ministack", "flask", "samtranslator"))):
        raise CommandError("The local stack needs an extra: pip install 'elqrelay[local]'")
    from elqrelay_tools.services import load_services

    load_services()
    return Path(str(files("elqrelay_services")))


@contextmanager
def _running(**options: Any) -> Iterator["LocalStack"]:
    from elqrelay_tools.local.stack import LocalStack

    stops = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)

    def stop(*_: object) -> None:
        for each in stops:
            signal.signal(each, signal.SIG_IGN)  # a second one must not cut the tidying short
        raise KeyboardInterrupt

    for each in stops:
        signal.signal(each, stop)
    err.print("Deploying template.yaml to the AWS emulator")
    with LocalStack(**options) as running:
        yield running


def _print_addresses(running: "LocalStack", user: str, password: str) -> None:
    responsys = running.responsys
    variables = "AWS_ACCESS_KEY_ID=test AWS_SECRET_ACCESS_KEY=test AWS_DEFAULT_REGION=us-east-1"
    lines = (
        f"Try the app in the Eloqua simulator: {running.eloqua.url}/",
        f"Its Responsys account: {responsys.url}, user {user}, password {password}",
        f"Its event files: sftp://{user}@127.0.0.1:{responsys.sftp.port}/download, "
        "with the private key on the simulator's page",
        "For commands in another shell:",
        f"  export AWS_ENDPOINT_URL={running.emulator.url} {variables}",
    )
    out.print("\n".join(lines), soft_wrap=True)


def _print_tally(tally: "Tally") -> None:
    ended = ", ".join(f"{count:,} {status}" for status, count in sorted(tally.statuses.items()))
    more = ", ..." if tally.mailed > len(tally.first_mailed) else ""
    lines = (
        f"\n{tally.contacts:,} contacts reached the step, in {tally.seconds} s.",
        f"Responsys mailed {tally.mailed:,}, in {tally.responsys_calls:,} calls: "
        f"{', '.join(tally.first_mailed)}{more}",
        f"Not mailed: {tally.unsubscribed:,} unsubscribed, {tally.bad_addresses:,} bad addresses.",
        f"Eloqua has them as {ended}, after {tally.eloqua_syncs:,} syncs.",
        f"Lost {tally.lost}, mailed twice {tally.mailed_twice}, "
        f"mailed wrongly {tally.mailed_wrongly}.",
    )
    out.print("\n".join(lines), soft_wrap=True)


def _print_way_back(back: "WayBack") -> None:
    def listed(addresses: list[str]) -> str:
        return ", ".join(addresses) or "nobody"

    lines = (
        f'\n{back.asked:,} reached the decision "Opened?", and {back.no:,} took the no path.',
        f"The yes path: {listed(back.yes)}",
        f"Eloqua now has as unsubscribed: {listed(back.unsubscribed)}",
        f"And as bounced: {listed(back.bounced)}",
    )
    out.print("\n".join(lines), soft_wrap=True)
