"""The second view of the app's configure page: the install's policy, and its pause."""

from functools import partial
from secrets import token_hex
from typing import Any

from elqrelay.installs.configuring import InvalidSettings
from elqrelay.operations import braking
from elqrelay.people import policy
from elqrelay.people.policy import Policy
from elqrelay.store import Store
from elqrelay.store.installs import Install
from elqrelay.web.pages.banners import banners
from elqrelay.web.pages.frame import Notice, rendered
from elqrelay.web.pages.numbers import whole_number, wording
from elqrelay.web.pages.tokens import EXPIRED, Post
from elqrelay.web.requests import Response

ACTIONS = ("policy", "save policy", "pause", "resume")
INPUTS = ("allows_only", "allow_only", "daily_limit", "messages", "days")
SHOWN = 10


def submit(store: Store, install: Install, post: Post) -> Response:
    action, typed = post["action"], {name: post[name] for name in INPUTS}
    errors, notices = {}, []
    try:
        if action != "policy":
            notices = [post.once(store, partial(_act, store, install, post, typed))]
    except InvalidSettings as error:
        errors = wording(error)
        notices = [Notice("bad", "Not saved.", "Fix what is marked below.")]
    keeps_typing = errors or action in ("pause", "resume")
    return rendered(
        store,
        "policy.html",
        400 if errors else 200,
        token=post.visit.token(store),
        once=token_hex(16),
        install=install,
        typed=typed if keeps_typing else _as_text(Policy.of(install)),
        errors=errors,
        actions=[(each, "") for each in store.audit.latest(install.id, "", SHOWN)],
        notices=[*notices, *banners(install)],
    )


def expired(store: Store, post: Post) -> Response:
    typed = {name: post[name] for name in INPUTS}
    nothing: dict[str, Any] = {"token": "", "once": "", "errors": {}, "actions": []}
    return rendered(store, "policy.html", 401, typed=typed, notices=[EXPIRED], **nothing)


def _act(store: Store, install: Install, post: Post, typed: dict[str, str]) -> Notice:
    action, by = post["action"], post.visit.user
    if action == "save policy":
        policy.save(store, install, _as_json(typed), by=by)
        return Notice("good", "Saved.", "It applies from each step's next batch.")
    braking.set_paused(store, install, action == "pause", by=by)
    return Notice("good", "Paused." if action == "pause" else "Resumed.")


def _as_text(stored: Policy) -> dict[str, str]:
    cap, limit = stored.frequency_cap, stored.daily_limit
    return {
        "allows_only": "" if stored.allow_only is None else "on",
        "allow_only": "\n".join(stored.allow_only or ()),
        "daily_limit": "" if limit is None else str(limit),
        "messages": str(cap.messages) if cap else "",
        "days": str(cap.days) if cap else "",
    }


def _as_json(typed: dict[str, str]) -> dict[str, Any]:
    allowed = [line for line in typed["allow_only"].split("\n") if line.strip()]
    cap = {name: whole_number(typed[name]) for name in ("messages", "days")}
    return {
        "allow_only": allowed if typed["allows_only"] else None,
        "daily_limit": whole_number(typed["daily_limit"]),
        "frequency_cap": cap if any(each is not None for each in cap.values()) else None,
    }
