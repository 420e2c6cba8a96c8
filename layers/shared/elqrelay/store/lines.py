"""Where open pages wait. Each has one ticket, in one line, and a line is in order of time.

A page changes its state and its ticket in one transaction. So none is ever left without a place,
and of two callers who would move a page, one succeeds.
"""

import time
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass
from functools import partial
from typing import NamedTuple

from boto3.dynamodb.conditions import Attr, ConditionBase

from elqrelay.store.aws import insist
from elqrelay.store.formats import Unreadable
from elqrelay.store.pages import CLOSED, Page, PageId
from elqrelay.store.table import EXISTS, Item, Key, Table
from elqrelay.telemetry import log_failure

LANES = "lane#"
HELD = "held#"  # and the feeder's id
BRAKED = "braked#"  # and the id of a step that is paused, or may not send yet
LOAD = "load#"  # and the id of a load of event files that has yet to be passed on
SYNCS = "sync#"
RUNNING = "sync#running"
SET_BACK = "sync#setback"
# Those whose next sync has yet to start wait by its kind, since each has a limit of its own.
SYNC_ACTIONS, IMPORTS, EXPORTS = "sync#syncActions", "sync#imports", "sync#exports"

UNREADABLE_WAIT = 3600


@dataclass(kw_only=True)
class Ticket(Item):
    install: str
    instance: str
    execution: str
    page: str
    line: str
    at: float  # nothing is to be done for the page before this
    sends: bool = True

    @property
    def page_id(self) -> PageId:
        return PageId(self.install, self.instance, self.execution, self.page)

    @property
    def place(self) -> str:
        return f"{self.at:016.3f}#{self.page_id.path}"

    @property
    def key(self) -> Key:
        return self.install, f"line#{self.line}#{self.place}"


class Waiting(NamedTuple):
    ticket: Ticket
    page: Page


class Lines:
    def __init__(self, table: Table, patience: float) -> None:
        self._table = table
        self._patience = patience

    def first(self, install: str, line: str) -> Ticket | None:
        return next(self._table.query(Ticket, (install, f"line#{line}#"), limit=1), None)

    def heads(self, install: str, prefix: str = "") -> Iterator[Ticket]:
        """The first ticket of each line whose name begins so. It takes a read for each line."""
        start, after = (install, f"line#{prefix}"), ""
        while head := next(self._table.query(Ticket, start, after=after, limit=1), None):
            yield head
            after = f"{head.line.removeprefix(prefix)}#~"

    def due(
        self, install: str, line: str, limit: int, *, latest: bool = False, after: str = ""
    ) -> list[Waiting]:
        """The pages whose time has come: from the front, `after` a place, or else the `latest`."""
        start = install, f"line#{line}#"
        found = self._table.query(Ticket, start, after=after, limit=limit, backwards=latest)
        return self._with_pages([ticket for ticket in found if ticket.at <= time.time()])

    def place(self, page: Page, line: str) -> Waiting:
        """Where a page is, if it waits in this line in order of age. Moving it will tell."""
        return Waiting(_ticket(page, line, page.received), page)

    def join(self, page: Page, line: str, **changes: object) -> bool:
        """Give a ticket to a page that has none, unless the page has changed since it was read."""
        listing = Attr("listing").eq(page.listing) if page.listing else Attr("listing").not_exists()
        unchanged = Attr("state").eq(page.state) & listing
        changed = Page(**vars(page) | changes)  # type: ignore[arg-type]
        return self._write(page, unchanged, changes, None, _ticket(changed, line, changed.received))

    def move(self, waiting: Waiting, line: str, at: float, **changes: object) -> Waiting | None:
        """Returns the page's new place, or None if somebody else has moved it."""
        ticket = _ticket(waiting.page, line, at)
        write = partial(self._write, waiting.page, EXISTS, changes, waiting.ticket, ticket)
        # A move that is lost can mean a sync that is made twice.
        moved = insist(write, until=time.time() + self._patience)
        return Waiting(ticket, waiting.page) if moved else None

    def leave(self, waiting: Waiting, **changes: object) -> bool:
        return self._write(waiting.page, EXISTS, changes, waiting.ticket, None)

    def set_aside(self, waiting: Waiting, error: Unreadable) -> None:
        """For a page that cannot be worked on, so that it holds up no other."""
        log_failure("Some stored records cannot be read", error)
        later = time.time() + UNREADABLE_WAIT
        line = SET_BACK if waiting.ticket.line.startswith(SYNCS) else waiting.ticket.line
        self.move(waiting, line, later, problem=str(error))

    def _with_pages(self, tickets: Sequence[Ticket]) -> list[Waiting]:
        blanks = [Page(**asdict(ticket.page_id)) for ticket in tickets]
        pages = self._table.get_all(Page, {blank.key for blank in blanks})
        found = []
        for ticket, blank in zip(tickets, blanks, strict=True):
            page = pages.pop(blank.key, None)
            if isinstance(page, Unreadable):
                blank.expires, blank.sends = ticket.expires, ticket.sends
                self.set_aside(Waiting(ticket, blank), page)
            elif page and page.state not in CLOSED:
                found.append(Waiting(ticket, page))
            else:
                self._table.delete(ticket.key)
        return found

    def _write(
        self,
        page: Page,
        condition: ConditionBase,
        changes: dict[str, object],
        old: Ticket | None,
        new: Ticket | None,
    ) -> bool:
        writes = [self._table.updating(page, condition, changes)] if changes else []
        if old and new and old.key == new.key:
            writes.append(self._table.putting(new, EXISTS))
        else:
            writes += [self._table.deleting(old.key, EXISTS)] if old else []
            writes += [self._table.putting(new)] if new else []
        if done := self._table.together(writes):
            vars(page).update(changes)
        return done


def _ticket(page: Page, line: str, at: float) -> Ticket:
    return Ticket(**asdict(page.id), line=line, at=at, sends=page.sends, expires=page.expires)
