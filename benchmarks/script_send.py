"""Sends 20,000 emails from a script, with this client and with responsysrest from PyPI.

Both trigger an existing list's members, 200 to a call, each on a new simulator. responsysrest
logs in for every call, so the login limit is lifted: at Responsys's ten a minute, it alone would
hold that client to 2,000 emails a minute.
"""

import warnings
from collections.abc import Callable
from dataclasses import replace
from time import perf_counter
from types import SimpleNamespace

from benchmarks.figures import Figure, ratio
from elqrelay.hosts import TrustedHosts
from elqrelay.http import Http
from elqrelay.responsys import MAX_ROWS, Account, Recipient, Responsys, SendEmail
from elqrelay_tools.simulators.responsys import ResponsysSimulator

EMAILS = 20_000
# responsysrest sends the campaign's name as the list's too.
NAME, FOLDER, USER, PASSWORD = "Offer", "Main", "api", "secret"


def _elqrelay(url: str, addresses: list[str]) -> None:
    client = Responsys(Account(url, USER, PASSWORD), http=Http(TrustedHosts(("127.0.0.1",))))
    operation = SendEmail(NAME, merge=False, list=NAME, folder=FOLDER)
    rows = (Recipient({"EMAIL_ADDRESS_": to}, {"OFFER": "SPRING"}) for to in addresses)
    list(client.run(operation, rows))


def _responsysrest(url: str, addresses: list[str]) -> None:
    with warnings.catch_warnings(action="ignore", category=SyntaxWarning):
        from responsysrest import Client  # type: ignore[import-untyped]

    # Its own Configuration class can only name Oracle's hosts.
    config = SimpleNamespace(login_url=f"{url}/rest/api/v1.3/auth/token", api_url="rest/api/v1.3")
    client = Client(config, SimpleNamespace(user_name=USER, password=PASSWORD))
    for start in range(0, len(addresses), MAX_ROWS):
        batch = addresses[start : start + MAX_ROWS]
        client.send_email_message(batch, FOLDER, NAME, [{"OFFER": "SPRING"}] * len(batch))


def _time(send: Callable[[str, list[str]], None], latency: float) -> dict[str, float]:
    addresses = [f"person{number}@example.com" for number in range(EMAILS)]
    with ResponsysSimulator(latency=latency) as simulator:
        account = simulator.add_account(USER, PASSWORD, limits={"login": EMAILS})
        account.add_list(NAME)
        account.add_campaign(NAME, list=NAME)
        for address in addresses:
            account.add_member(address, list=NAME)
        send(simulator.url, [])  # Imports are not timed.
        started = perf_counter()
        send(simulator.url, addresses)
        seconds = perf_counter() - started
    if sorted(message.to for message in account.outbox) != sorted(addresses):
        raise RuntimeError(f"{send.__name__} did not mail everybody exactly once")
    return {"rate": EMAILS / seconds, "logins": account.logins}


def measure() -> list[Figure]:
    """The target is judged at the Bulk benchmark's latency. With none, Python sets the pace."""
    figures = []
    for latency, at_least in ((0.1, 2), (0, 0)):
        ours, theirs = (_time(send, latency) for send in (_elqrelay, _responsysrest))
        figure = ratio(
            f"20,000 emails from a script, {latency * 1000:.0f} ms latency",
            ours["rate"],
            theirs["rate"],
            "emails/s",
            f"responsysrest, with {theirs['logins']} logins",
            at_least=at_least,
        )
        met = figure.met and ours["logins"] == 1
        figures.append(replace(figure, ours=f"{figure.ours}, {ours['logins']} login", met=met))
    return figures
