"""Looks after an install's feed: says how it stands, keeps it going, and decides on held loads."""

import time
from dataclasses import dataclass
from datetime import UTC, datetime

from elqrelay.installs.connections import Connections
from elqrelay.installs.feed_server import Server
from elqrelay.installs.feed_settings import FeedSettings
from elqrelay.intake.feedback.campaigns import Campaigns
from elqrelay.intake.feedback.names import ORDER
from elqrelay.intake.feedback.reach import outstanding
from elqrelay.store import Store, lines
from elqrelay.store.environment import HOUR
from elqrelay.store.feeds import Feed, Load, Stage
from elqrelay.store.instances import FEEDBACK, OPT_OUTS
from elqrelay.store.pages import CLOSED, Page, State
from elqrelay.telemetry import count

EVERY = 600  # seconds between two looks at a server
SHOWN = 20


@dataclass(frozen=True)
class Reach:
    type: str
    read_through: datetime | None
    files: int
    rows: int
    corrupt_rows: int
    files_waiting: int


@dataclass(frozen=True)
class UnreadableFile:
    file: str
    problem: str


@dataclass(frozen=True)
class HeldLoad:
    id: str
    unsubscribes: int
    usual: int
    lacks: str  # a file that cannot be read

    def __str__(self) -> str:
        why = f"where {self.usual:,} would be usual"
        why = f"but {self.lacks} has not been read, and may change that" if self.lacks else why
        return f"would unsubscribe {self.unsubscribes:,}, {why}"


@dataclass(frozen=True)
class Status:
    server: str
    host_key: str
    problem: str
    is_silent: bool
    types: list[Reach]
    unreadable: list[UnreadableFile]  # the latest
    held: list[HeldLoad]
    unsubscribes_waiting: int  # for the rest of their run's files
    unnamed_campaigns: list[str]
    to_read_again: list[str]  # files that have rows of campaigns that were not known at the time
    unsubscribes_exported: datetime | None

    def problems(self) -> list[str]:
        found = [self.problem] if self.problem else []
        found += ["No new file has come, or one has stayed unread, for too long"] * self.is_silent
        found += [f"{each.file}: {each.problem}" for each in self.unreadable]
        for each in self.held:
            found.append(f"The opt-outs with the id {each.id} {each}. Confirm or discard them")
        if names := ", ".join(self.to_read_again):
            found.append(f"Some campaigns were not known when these were read: {names}")
        if names := ", ".join(self.unnamed_campaigns[:SHOWN]):
            found.append(f"Responsys lists no id for {names}. Add LAUNCH_STATE to the export job")
        return found


def status(store: Store, install: str) -> Status:
    feed, files = store.feeds.get(install), outstanding(store.feeds.files(install).values())
    server, types = Server.of(feed), []
    for type in ORDER:
        if own := [each for each in files if each.type == type]:
            reach = Reach(
                type=type,
                read_through=_time(feed.through.get(type, 0)),
                files=sum(each.is_read for each in own),
                rows=sum(each.rows for each in own),
                corrupt_rows=sum(each.corrupt for each in own),
                files_waiting=sum(not (each.is_read or each.problem) for each in own),
            )
            types.append(reach)
    refused = sorted((each for each in files if each.problem), key=lambda each: -each.made_at)
    campaigns = Campaigns(store, install, Connections(store, install), dry_run=True)
    loads = store.feeds.loads(install)
    return Status(
        server=str(server or ""),
        host_key=server.host_key if server else "",
        problem=feed.problem,
        is_silent=_is_silent(store, feed),
        types=types,
        unreadable=[UnreadableFile(each.name, each.problem) for each in refused[:SHOWN]],
        held=[HeldLoad(e.id, e.unsubscribes, e.usual, e.lacks) for e in held(store, install)],
        unsubscribes_waiting=sum(each.unsubscribes for each in loads if each.stage == Stage.OPEN),
        unnamed_campaigns=feed.unnamed,
        to_read_again=[each.name for each in files if campaigns.missed_in(each)][-SHOWN:],
        unsubscribes_exported=_time(feed.exported_at * bool(FeedSettings.of(feed).opt_out_list)),
    )


def held(store: Store, install: str) -> list[Load]:
    return [each for each in store.feeds.loads(install) if each.stage == Stage.HELD]


def decide(store: Store, load: Load, stage: Stage, *, by: str) -> bool:
    """False means that someone else has decided first."""
    if is_first := store.feeds.advance(load, stage):
        what = f"{stage.capitalize()} {load.unsubscribes:,} held unsubscribes"
        store.audit.add(load.install, what, by=by)
        store.feeds.update(store.feeds.get(load.install), is_unfinished=True)
        store.feedback_queue.send({"feed": load.install})
    return is_first


def tend(store: Store, install: str) -> None:
    """The sweep's part."""
    feed, now = store.feeds.get(install), int(time.time())
    if feed == Feed(install=install):
        return
    if _is_silent(store, feed):
        count("FeedsSilent")
    loads = store.feeds.loads(install)
    if any(each.stage == Stage.HELD for each in loads):
        count("LoadsHeld")
    has_work = feed.is_unfinished or any(each.stage != Stage.HELD for each in loads)
    if (feed.server or has_work) and now >= feed.woken_at + store.env.scaled(EVERY) * 0.95:
        store.feedback_queue.send({"feed": install})
        store.feeds.update(feed, woken_at=now)
    export_unsubscribes(store, feed)


def export_unsubscribes(store: Store, feed: Feed) -> None:
    """Hourly. The export's page is always the same one, so two never run at once."""
    now = int(time.time())
    is_due = now >= feed.exported_at + store.env.scaled(HOUR) * 0.95
    if not (is_due and FeedSettings.of(feed).opt_out_list):
        return
    page = Page(install=feed.install, instance=OPT_OUTS, execution="0", page="export")
    page.received, page.service = now, FEEDBACK
    page = store.pages.create(page)
    if page.state in (State.RECEIVED, *CLOSED):
        fresh = {"received": now, "problem": "", **store.pages.opened()}
        store.lines.join(page, lines.EXPORTS, state=State.EXPORTING, **fresh)
        store.wake(page)


def _is_silent(store: Store, feed: Feed) -> bool:
    allowed = store.env.scaled(FeedSettings.of(feed).silent_after_hours * HOUR)
    unread = (made_at for spans in feed.gaps.values() for _, made_at in spans)
    return bool(feed.server) and time.time() > min([feed.heard_at, *unread]) + allowed


def _time(moment: int) -> datetime | None:
    return datetime.fromtimestamp(moment, UTC) if moment else None
