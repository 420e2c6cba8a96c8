"""The demo's way back: people react, and Responsys's event files bring that to Eloqua."""

import time
from collections.abc import Callable
from dataclasses import dataclass

from elqrelay_tools.local.customer import Customer

ASKED = 50
PATIENCE = 120
SENT_ROWS_A_SECOND = 50  # at least, on the emulator


@dataclass(frozen=True)
class WayBack:
    """`wrong` counts those whom Eloqua has otherwise than they acted."""

    asked: int
    yes: list[str]
    no: int
    unsubscribed: list[str]
    bounced: list[str]
    wrong: int


def bring_back(customer: Customer) -> WayBack:
    """Of the first who were mailed, every tenth opens, one opts out and one bounces."""
    site, feed = customer.site, customer.account.feed
    mailed = [message.to for message in customer.account.outbox[:ASKED]]
    opened, opted_out, bounced = mailed[::10], mailed[1:2], mailed[2:3]
    for react, addresses in (
        (feed.open, opened),
        (feed.opt_out, opted_out),
        (feed.bounce, bounced),
    ):
        for address in addresses:
            react(address)

    email = site.contacts.field("C_EmailAddress")
    ids = {site.contacts.find(email, each)[0]: each for each in mailed}
    question = {"campaign": "Welcome", "event": "opened", "wait_hours": 0}
    step = customer.add_step("responsys-engagement", question)
    execution = step.run(list(ids))
    _wait_for(lambda: any(each.instance == step.id for each in customer.executions()))
    time.sleep(2)  # only a file that is written after the wait has ended can give a no
    feed.export("SENT", "OPEN", "OPT_OUT", "BOUNCE", ready="ready")
    customer.connect_feed()

    def having(status: str) -> list[str]:
        return [address for address, own in site.address_statuses.items() if status in own]

    _wait_for(lambda: not execution.counts()["pending"], len(customer.account.outbox))
    _wait_for(lambda: len(site.address_statuses) >= len(opted_out + bounced))
    paths = {ids[id]: status for id, status in execution.statuses().items()}
    wrong = sum(paths[each] != ("yes" if each in opened else "no") for each in mailed)
    wrong += len({*having("unsubscribed")} ^ {*opted_out}) + len({*having("bounced")} ^ {*bounced})
    return WayBack(
        asked=len(mailed),
        yes=[each for each in mailed if paths[each] == "yes"],
        no=execution.counts()["no"],
        unsubscribed=having("unsubscribed"),
        bounced=having("bounced"),
        wrong=wrong,
    )


def _wait_for(condition: Callable[[], bool], rows: int = 0) -> None:
    """What has not happened by then is counted as wrong."""
    give_up = time.monotonic() + PATIENCE + rows / SENT_ROWS_A_SECOND
    while not condition() and time.monotonic() < give_up:
        time.sleep(0.1)
