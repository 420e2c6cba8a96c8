"""Puts events in the ledger and in their steps' funnels, and wakes what waits for them.

Each of these can be repeated, so a worker that dies leaves nothing to undo.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import asdict

from elqrelay.intake import held
from elqrelay.intake.feedback.identifying import Found
from elqrelay.people import evidence, standing
from elqrelay.people.history import fates
from elqrelay.store import Store
from elqrelay.store.events import Event, Known, Profile, Type
from elqrelay.store.feeds import Doubt
from elqrelay.store.ledger import Entry


def record(store: Store, install: str, found: Sequence[Found]) -> None:
    events = standing.without_erased(store, install, [each.event for each in found])
    shown = {each.person for each in events if not each.is_hidden}
    profiles = [
        Profile(install=install, digest=each.profile, person=each.person)
        for each in (f.event for f in found if f.address and not f.may_have_moved)
        if each.profile and each.campaign and each.person in shown
    ]
    # A decision writes its watch and then reads the events, so one side sees the other.
    store.events.add([*events, *profiles])
    events = [each for each in events if each.campaign and not each.is_hidden]
    known = store.events.about(install, (each.person for each in events))
    marks: dict[str, list[Entry]] = defaultdict(list)
    watches = []
    for event in events:
        own, type = known[event.person], _counted_as(event)
        latest = evidence.latest_before(own, event.campaign, event.at)
        marks[type] += [mark for mark in latest if mark.execution]  # a test has none
        marks[type] += (waiting := _watches(own, event))
        watches += waiting
    for type, entries in marks.items():
        store.funnels.add(type, ((each.page_id, each.position) for each in entries))
    held.wake(store, {each.page_id for each in watches})
    sends = [each for type in evidence.OF_SENDING for each in marks[type] if each.is_mark]
    _note_doubts(store, sends)


def _counted_as(event: Event) -> str:
    return Type.OPT_OUT if event.type in evidence.OPTED_OUT else event.type


def _watches(known: Known, event: Event) -> list[Entry]:
    own = (each for each in known.watches if each.type == _counted_as(event))
    return [each for each in own if evidence.is_for(each, event.campaign)]


def _note_doubts(store: Store, marks: list[Entry]) -> None:
    doubts = [
        Doubt(**asdict(mark))
        for mark, fate in zip(marks, fates(store, marks), strict=True)
        if fate.page and (fate.result is None or evidence.may_settle(fate.result))
    ]
    store.feeds.save(doubts)
