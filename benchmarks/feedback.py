"""Reading event files over SFTP: the time and memory of a shared feed, and the cost of each row."""

import tempfile
import time
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from benchmarks.campaigns import email_step, finish, wait_for
from benchmarks.figures import Figure, ratio
from benchmarks.growth import SAME, peaks, probed_stack
from benchmarks.usage import metered
from elqrelay.telemetry import logger
from elqrelay_tools.local.customer import Customer
from tests.support.inprocess.scene import Scene
from tests.support.inprocess.stack import running

SMALL, LARGE = 100_000, 1_000_000
OWN_EVERY = 100
COSTED = 5_000
READER_GB = 1769 / 1024


def measure() -> list[Figure]:
    with tempfile.TemporaryDirectory() as folder:
        (small_time, small), (large_time, large) = (_read(n, Path(folder)) for n in (SMALL, LARGE))
        costs = _costs(Path(folder))
    against = "for 100,000"
    time_taken = "Time to read a million events, of which 1% are the install's"
    return [
        ratio(time_taken, large_time, small_time, "s", against, at_most=11),
        ratio("The reader's peak memory", large, small, "MB", against, at_most=SAME),
        *costs,
    ]


def _read(rows: int, folder: Path) -> tuple[float, float]:
    """The seconds taken, and the reader's peak memory."""
    with probed_stack() as local:
        customer = Customer(local, "Feed", limits={"send": 100_000})
        step, people = email_step(customer), customer.add_people(rows // OWN_EVERY)
        finish(customer, [step.run(people)], mails=len(people))
        _share(customer.account.feed, folder, others_each=OWN_EVERY - 1)
        store, started = local.stack.store, time.monotonic()
        customer.connect_feed()
        wait_for(lambda: store.feeds.get(customer.install).through, every=1)
        seconds = time.monotonic() - started
        _check(store, customer, step.id, rows)
        return seconds, peaks(local)["FeedbackReader"]


def _costs(folder: Path) -> Iterable[Figure]:
    figures = []
    with running() as stack:
        logger.setLevel("ERROR")
        for whose, own, others_each in (
            ("the install's own", COSTED, 0),
            ("others'", 1, LARGE - 1),
        ):
            customer = Scene(stack).customer
            step = email_step(customer)
            step.run(customer.add_people(own))
            stack.settle()
            stack.clock.skip(60)
            _share(customer.account.feed, folder, others_each)
            with metered(stack, gigabytes=READER_GB) as used:
                customer.connect_feed()
                stack.settle()
            rows = own * (1 + others_each)
            _check(stack.store, customer, step.id, rows)
            each = f"{used.requests / rows:.2g} AWS requests each"
            cost = f"{each}, ${used.dollars / rows * 1e6:.4f} a million"
            figures.append(Figure(f"Reading {whose} events", cost, ""))
    return figures


def _share(feed: Any, folder: Path, others_each: int) -> None:
    """Export the sends, and put other senders' rows after each."""
    (name, data), _ = feed.export("SENT", ready="ready", quote="").items()
    header, *own = data.decode().splitlines()
    columns = header.split(",")
    campaign, riid = columns.index("CAMPAIGN_ID"), columns.index("RIID")
    with (folder / name).open("w") as file:
        print(header, file=file)
        for row in own:
            print(row, file=file)
            cells = row.split(",")
            for number in range(others_each):
                cells[campaign], cells[riid] = "999999", str(10**9 + number)
                print(",".join(cells), file=file)
    feed.put(name, folder / name)


def _check(store: Any, customer: Customer, step: str, rows: int) -> None:
    (file,) = store.feeds.files(customer.install).values()
    sent = store.funnels.of_step(customer.install, step).counts
    if (file.rows, file.corrupt, sent) != (rows, 0, {"SENT": len(customer.account.outbox)}):
        raise RuntimeError("Not every event was counted exactly once")
