"""A step's failed records in the menu: how many a retry would take, the retry, and the download."""

import csv
import io
import time
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby, islice
from typing import Any

from elqrelay.operations import listing, retrying
from elqrelay.operations.retrying import FAILED, Retried
from elqrelay.outcome import Outcome
from elqrelay.spreadsheets import guard
from elqrelay.store import Store
from elqrelay.store.instances import Instance
from elqrelay.store.pages import Page, State
from elqrelay.web.pages.frame import Notice, rendered
from elqrelay.web.pages.tokens import Post
from elqrelay.web.requests import Response, respond

LATEST = 10_000  # pages to look through
AT_ONCE = 100  # pages to retry, within the time that a call has
ROWS = 20
MAX_BYTES = 4_000_000  # Lambda's answer can have 6 MB, once it is escaped
PATIENCE = 10
TOO_MANY = Notice(
    "bad",
    "There are too many to download here.",
    "Take one execution at a time under Retry failures, or use the command `executions show`.",
)


@dataclass(frozen=True)
class Retryable:
    execution: str
    arrived: int
    would: Retried


def preview(store: Store, step: Instance, values: dict[str, Any]) -> Response:
    found, unknown, is_all = _retryable(store, step)
    found.sort(key=lambda each: each[0].key, reverse=True)
    executions = []
    for execution, group in groupby(found, lambda each: each[0].execution):
        pages, would = zip(*group, strict=True)
        arrived = min(each.arrived for each in pages)
        executions.append(Retryable(execution, arrived, retrying.total(would)))
    return rendered(
        store,
        "retry.html",
        total=retrying.total(each.would for each in executions),
        executions=executions[:ROWS],
        earlier=executions[ROWS:],
        unknown=unknown,
        is_all=is_all,
        shown=",".join(_name(each) for each, _ in found),
        **values,
    )


def retry(store: Store, step: Instance, execution: str, post: Post) -> Notice:
    """Only pages that the preview counted, and none that has failed since."""
    shown = set(post["shown"].split(","))
    pages = [each for each in _closed(store, step, execution) if _name(each) in shown]
    done = retrying.retry_all(store, pages, by=post.visit.user)
    return Notice("good", f"Retrying {done.records:,} records.")


def download(store: Store, step: Instance, execution: str) -> Notice | Response:
    text, stop_at, wanted = io.StringIO(), time.time() + PATIENCE, {*FAILED, Outcome.UNKNOWN}
    writer = csv.writer(text)
    writer.writerow(["execution", *listing.Listed._fields])
    for each in store.pages.of(step.install, step.id, execution):
        if each.state == State.WORKING or wanted & each.counts.keys():
            rows = (row for row in listing.records(store, each) if row.outcome in wanted)
            writer.writerows(map(guard, (each.execution, *row)) for row in rows)
        if text.tell() > MAX_BYTES or time.time() > stop_at:
            return TOO_MANY
    # Without the mark, Excel does not take it for UTF-8.
    body, name = "\ufeff" + text.getvalue(), 'attachment; filename="failures.csv"'
    return respond(200, body, "text/csv", content_disposition=name)


def _retryable(store: Store, step: Instance) -> tuple[list[tuple[Page, Retried]], int, bool]:
    """The pages, how many unknown outcomes they would leave, and whether that is all."""
    found: list[tuple[Page, Retried]] = []
    unknown, stop_at = 0, time.time() + PATIENCE
    # Those longest without a retry go first, or failures that never mend would hide the rest.
    for each in sorted(_closed(store, step), key=lambda p: p.first_received and p.received):
        if len(found) == AT_ONCE or time.time() > stop_at:
            return found, unknown, False
        unknown += each.counts.get(Outcome.UNKNOWN, 0)
        if FAILED & each.counts.keys() or each.unreported or each.refused_values:
            would = retrying.retry(store, each, include_unknown=False, dry_run=True)
            found += [(each, would)] if would.records or would.reports else []
    return found, unknown, True


def _closed(store: Store, step: Instance, execution: str = "") -> Iterator[Page]:
    pages = islice(store.pages.of(step.install, step.id, execution), LATEST)
    return (each for each in pages if each.state in (State.FINISHED, State.UNREPORTED))


def _name(page: Page) -> str:
    return f"{page.execution}/{page.page}/{page.received}"
