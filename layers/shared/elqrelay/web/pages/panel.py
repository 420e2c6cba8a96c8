"""The app's own part of a menu: the search for a person, and the brakes on the asset's steps."""

from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from secrets import token_hex
from typing import Any

from elqrelay.installs.executions import MENU_PAGES, steps_on
from elqrelay.operations import braking
from elqrelay.people import history
from elqrelay.people.persons import Person
from elqrelay.sdk.records import Asset
from elqrelay.store import Store, lines
from elqrelay.store.formats import Unreadable
from elqrelay.store.instances import Instance
from elqrelay.store.pages import CLOSED, Page, State
from elqrelay.web.pages import failures
from elqrelay.web.pages.banners import banners
from elqrelay.web.pages.frame import Notice, rendered
from elqrelay.web.pages.tokens import Post, Visit
from elqrelay.web.requests import HttpError, Response

MESSAGES = 50
ACTIONS = 10


@dataclass(frozen=True)
class Card:
    step: Instance
    title: str
    has_brakes: bool
    held: str  # why its oldest held records wait, and until when they can


def values(store: Store, visit: Visit) -> dict[str, Any]:
    cards = []
    for step in steps_on(store, visit.install, Asset(*visit.asset)):
        oldest = store.lines.due(step.install, lines.BRAKED + step.id, 1)
        held = oldest[0].page.problem if oldest else ""
        cards.append(Card(step, _title(step), braking.has_brakes(step), held))
    titles = {"": ""} | {card.step.id: card.title for card in cards}
    actions = [each for id in titles for each in store.audit.latest(visit.install, id, ACTIONS)]
    actions.sort(key=lambda each: -each.at)
    return _form(store, visit) | {
        "asset": Asset(*visit.asset),
        "cards": cards,
        "actions": [(each, titles[each.instance]) for each in actions[:ACTIONS]],
        "typed": "",
        "messages": None,
    }


def find(store: Store, post: Post) -> dict[str, Any]:
    people = Person.meant_by(post["person"])
    found = history.messages(store, post.visit.install, people)
    return {
        "typed": post["person"][:300],
        "is_person": bool(people),
        "messages": found[:MESSAGES],
        "more": max(0, len(found) - MESSAGES),
        "days": store.env.retention_days,
    }


def press(store: Store, post: Post) -> Notice | Response:
    """A button's value is its verb, its step, and perhaps an execution."""
    visit = post.visit
    verb, id, execution, *_ = [*post["action"].split(" "), "", ""]
    steps = {each.id: each for each in steps_on(store, visit.install, Asset(*visit.asset))}
    if not (step := steps.get(id)):
        raise HttpError(404, "This asset has no such step.")
    asking: dict[str, Any] = _form(store, visit) | {"step": step, "title": _title(step)}
    asking["notices"] = banners(store.installs.get(visit.install))
    match verb:
        case "download":
            return failures.download(store, step, execution)
        case "ask-retry":
            return failures.preview(store, step, asking)
        case "ask-cancel" if braking.has_brakes(step):
            return rendered(store, "cancel.html", waiting=_waiting(store, step), **asking)
        case "back":
            return Notice("good", "Nothing was changed.")
    return post.once(store, partial(_act, store, post, verb, step, execution))


def _act(store: Store, post: Post, verb: str, step: Instance, execution: str) -> Notice:
    visit = post.visit
    match verb:
        case "retry":
            return failures.retry(store, step, execution, post)
        case "pause" if braking.has_brakes(step):
            braking.set_paused(store, step, True, by=visit.user)
            return Notice("good", "Paused.", "A batch that was already on its way still goes.")
        case "resume":
            braking.set_paused(store, step, False, by=visit.user)
            return Notice("good", "Resumed.")
        case "cancel" if braking.has_brakes(step):
            braking.cancel(store, step, by=visit.user)
            return Notice(
                "good", "Cancelled.", "The waiting records will leave the step as errored."
            )
    raise HttpError(400, "The menu has no such button")


def _form(store: Store, visit: Visit) -> dict[str, Any]:
    return {"token": visit.token(store), "once": token_hex(16)}


def _title(step: Instance) -> str:
    campaign = step.named("campaign") or step.named("event")
    return f"{step.service} · {campaign}" if campaign else step.service


def _waiting(store: Store, step: Instance) -> str:
    pages = list(store.pages.of(step.install, step.id, limit=MENU_PAGES))
    count = sum(_waiting_in(store, each) for each in pages if each.state not in CLOSED)
    return f"{'At least ' if len(pages) == MENU_PAGES else ''}{count:,}"


def _waiting_in(store: Store, page: Page) -> int:
    with suppress(Unreadable):
        if page.state == State.WORKING:
            return len(store.journals.read(page).open)
    return page.counts.get("waiting", 0)
