"""The third view of the app's configure page: the feed of event files, and what its events do."""

import re
from functools import partial
from secrets import token_hex
from typing import Any

from elqrelay.errors import VendorError
from elqrelay.installs import feed_server, feed_settings
from elqrelay.installs.configuring import InvalidSettings
from elqrelay.installs.connections import WEB_TIMEOUT, Connections
from elqrelay.installs.feed_server import Server
from elqrelay.installs.feed_settings import FeedSettings
from elqrelay.operations import feeds
from elqrelay.store import Store
from elqrelay.store.feeds import Feed, Stage
from elqrelay.store.installs import Install
from elqrelay.web.pages.banners import banners
from elqrelay.web.pages.frame import Notice, rendered
from elqrelay.web.pages.numbers import whole_number, wording
from elqrelay.web.pages.tokens import EXPIRED, Post
from elqrelay.web.requests import Response

OF_SERVER = ("host", "port", "user", "folder", "account", "host_key")
INPUTS = (*OF_SERVER, *FeedSettings.model_fields)
_DECISIONS = {"confirm": Stage.CONFIRMED, "discard": Stage.DISCARDED}


def submit(store: Store, install: Install, post: Post) -> Response:
    """A button's value is "feedback", its verb, and perhaps a load."""
    _, verb, load, *_ = [*post["action"].split(" "), "", ""]
    typed = {name: post[name].strip() for name in INPUTS}
    errors, notices, status = {}, [], 200
    keeps_key = verb not in ("", "disconnect")
    try:
        if verb:
            notices = [post.once(store, partial(_act, store, install.id, post, verb, load, typed))]
    except InvalidSettings as error:
        errors, status = wording(error), 400
        notices = [Notice("bad", "Not saved.", "Fix what is marked below.")]
    except VendorError as error:
        status, notices = 502, [Notice.failure("Not saved.", error)]
        keeps_key = not str(error).startswith("The private key")
    stored = _as_text(store.feeds.get(install.id))
    if verb and status == 200:
        notices += _unsaved(verb, typed, stored, has_key=bool(post["private_key"].strip()))
    keeps_key &= "private_key" not in errors and (verb, status) != ("connect", 200)
    return rendered(
        store,
        "feedback.html",
        status,
        kept=post.keep(store, ["private_key"] if keeps_key else []),
        token=post.visit.token(store),
        once=token_hex(16),
        feed=feeds.status(store, install.id),
        typed=typed if verb else stored,
        errors=errors,
        notices=[*notices, *banners(install)],
    )


def expired(store: Store, post: Post) -> Response:
    typed = {name: post[name] for name in INPUTS}
    nothing: dict[str, Any] = {"token": "", "once": "", "errors": {}, "feed": None}
    return rendered(store, "feedback.html", 401, typed=typed, notices=[EXPIRED], **nothing)


def _act(
    store: Store, install: str, post: Post, verb: str, load: str, typed: dict[str, str]
) -> Notice:
    by = post.visit.user
    if verb == "connect":
        fields: dict[str, Any] = {name: typed[name] for name in OF_SERVER}
        fields["port"] = int(typed["port"]) if re.fullmatch("[0-9]{1,5}", typed["port"]) else 0
        key, function = post["private_key"].strip(), store.env.feedback_function
        server, files = feed_server.connect(
            store, install, Server(**fields), key, by=by, function=function
        )
        text = f"The folder has {files:,} event files. The server's key is {server.host_key}."
        return Notice("good", "Connected.", text)
    if verb == "disconnect":
        feed_server.disconnect(store, install, by=by)
        return Notice("good", "Disconnected.")
    if verb in _DECISIONS:
        held = (each for each in feeds.held(store, install) if each.id == load)
        if any(feeds.decide(store, each, _DECISIONS[verb], by=by) for each in held):
            return Notice("good", f"{_DECISIONS[verb].capitalize()}.")
        return Notice("warning", "Someone has already decided about those opt-outs.")
    connections = Connections(store, install, timeout=WEB_TIMEOUT)
    feed_settings.save(store, connections, install, _as_json(typed), by=by)
    return Notice("good", "Saved.", "It applies to the files that have yet to be read.")


def _unsaved(
    verb: str, typed: dict[str, str], stored: dict[str, str], *, has_key: bool
) -> list[Notice]:
    """The page has two halves, and each button saves only its own."""
    changed = {name for name in INPUTS if typed[name].split() != stored[name].split()}
    if verb == "save" and (has_key or changed.intersection(OF_SERVER)):
        return [Notice("warning", "The SFTP server is not saved.", "It has a button of its own.")]
    if verb != "save" and changed.difference(OF_SERVER):
        return [Notice("warning", "The settings are not saved.", "Press Save settings.")]
    return []


def _as_text(feed: Feed) -> dict[str, str]:
    settings = FeedSettings.of(feed)
    values = vars(Server.of(feed) or Server("", "")) | dict(settings)
    values |= {"host_key": "", "whole_lists": "\n".join(settings.whole_lists)}
    return {name: "" if value is None else str(value) for name, value in values.items()}


def _as_json(typed: dict[str, str]) -> dict[str, Any]:
    numbers = ("email_group", "hold_above", "silent_after_hours")
    values: dict[str, Any] = {name: whole_number(typed[name]) for name in numbers}
    values["whole_lists"] = [line for line in typed["whole_lists"].split("\n") if line.strip()]
    values["opt_out_list"] = typed["opt_out_list"] or None
    return {name: value for name, value in values.items() if value is not None}
