"""Closes a load, and passes it to the install's sync run.

Nobody can undo an unsubscribe. So a load waits for someone's word if it has unusually many, or if a
file that could replace some of them cannot be read.
"""

import time
from collections.abc import Iterable
from dataclasses import replace

from elqrelay.installs.feed_settings import FeedSettings
from elqrelay.intake.feedback.reach import FARTHEST_ZONE, outstanding
from elqrelay.outcome import Outcome, Result
from elqrelay.people import standing
from elqrelay.people.persons import Person
from elqrelay.store import Store, lines, reports
from elqrelay.store.environment import DAY
from elqrelay.store.events import Type
from elqrelay.store.feeds import EventFile, Load, Stage
from elqrelay.store.formats import Unreadable
from elqrelay.store.instances import FEEDBACK, UNSUBSCRIBES
from elqrelay.store.lines import Waiting
from elqrelay.store.pages import TO, Page, State, closed

NEVER_HELD = 50
USUAL_SHARE = 0.02  # of the messages that the stack still has. Opt-outs are commonly a tenth of it
LONGEST_OPEN = DAY / 2
LONGEST_RUN = 3600  # seconds from a run's first file to its last
OF_A_LOAD = (Type.OPT_IN, Type.OPT_OUT, Type.COMPLAINT)


def usual(store: Store, install: str, settings: FeedSettings, unsubscribes: int) -> int:
    """The most that a load may unsubscribe unasked, or at least enough for these."""
    if settings.hold_above is not None:
        return settings.hold_above
    sent, pages = 0, store.pages.of(install)
    while unsubscribes > max(NEVER_HELD, sent * USUAL_SHARE) and (page := next(pages, None)):
        is_send = page.sends and page.service != FEEDBACK
        sent += page.counts.get(Outcome.DONE, 0) if is_send else 0
    return max(NEVER_HELD, int(sent * USUAL_SHARE))


def close(store: Store, load: Load, settings: FeedSettings, files: Iterable[EventFile]) -> None:
    """For one that is open, or is held for a file that may have been read since."""
    files, age = outstanding(files), (time.time() - load.began_at) / store.env.time_scale
    unread = [each for each in files if (each.rereading or not each.is_read) and _is_of(each, load)]
    coming = [each.name for each in unread if not each.problem and age < LONGEST_OPEN]
    opt_ins = [f.made_at for f in files if f.type == Type.OPT_IN and f.is_remote and f.is_read]
    if opt_ins and max(opt_ins) < load.until and age < LONGEST_RUN:
        coming.append("the run's OPT_IN file")
    needed = [each.name for each in unread if each.type == Type.OPT_IN or each.place]
    lacks = min(coming or needed, default="")
    if lacks and lacks == load.lacks and bool(coming) == (load.stage == Stage.OPEN):
        return
    unsubscribes = sum(page.size for page in store.pages.of(load.install, UNSUBSCRIBES, load.id))
    most = usual(store, load.install, settings, unsubscribes)
    stage = Stage.HELD if unsubscribes > most else Stage.CONFIRMED
    if lacks and unsubscribes:
        stage = Stage.OPEN if coming else Stage.HELD
    store.feeds.advance(load, stage, unsubscribes=unsubscribes, usual=most, lacks=lacks)


def _is_of(file: EventFile, load: Load) -> bool:
    return file.type in OF_A_LOAD and load.since - FARTHEST_ZONE <= file.made_at <= load.began_at


def pass_on(store: Store, load: Load, stop_at: float) -> bool:
    """For one that is confirmed or discarded. False means that time ran out first."""
    while staged := store.lines.due(load.install, lines.LOAD + load.id, limit=10):
        for waiting in staged:
            try:
                _pass_on(store, waiting, load)
            except Unreadable as error:
                store.lines.leave(waiting, **closed(State.ABANDONED), problem=str(error))
            if time.time() > stop_at:
                store.sync_runs.wake(load.install)
                return False
    store.sync_runs.wake(load.install)
    store.feeds.remove([load])
    return True


def _pass_on(store: Store, waiting: Waiting, load: Load) -> None:
    page, journal = waiting.page, store.journals.read(waiting.page)
    if not journal.length:
        result = Result(Outcome.DONE, value={"address": ""})  # so that it is a row to import
        if load.stage == Stage.DISCARDED:
            _note_as_discarded(store, page)
            result = Result(Outcome.SUPPRESSED, standing.DISCARDED)
        store.journals.record(journal, dict.fromkeys(range(page.size), result))
    line, changes = reports.ready_to_report(page, journal)
    store.lines.move(waiting, line, page.received, **changes, **store.pages.opened())


def _note_as_discarded(store: Store, page: Page) -> None:
    """The notes stay, so that a later file cannot bring these back, but they rule nothing out."""
    records = store.pages.records(page)
    times = {Person(each[TO]).digest(store, page.install): int(each["at"]) for each in records}
    store.events.add(
        replace(note, reason=standing.DISCARDED)
        for person, known in store.events.about(page.install, times).items()
        for note in known.of_type(standing.NOTES[page.instance])
        if note.at == times[person]
    )
