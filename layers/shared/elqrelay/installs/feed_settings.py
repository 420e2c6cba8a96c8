"""What an install does with Responsys's events, and with Eloqua's unsubscribes."""

import json
from collections.abc import Mapping
from contextlib import suppress
from typing import Annotated, Any, Self

from pydantic import BaseModel, ConfigDict, Field

from elqrelay.errors import Forbidden, NotFound
from elqrelay.installs.configuring import InvalidSettings, validated
from elqrelay.installs.connections import Connections
from elqrelay.store import Store
from elqrelay.store.feeds import Feed
from elqrelay.store.instances import OPT_OUTS

ListName = Annotated[str, Field(min_length=1, max_length=150)]


class FeedSettings(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, str_strip_whitespace=True)

    email_group: int | None = Field(default=None, ge=1, lt=2**31)
    whole_lists: list[ListName] = Field(default=[], max_length=10)
    hold_above: int | None = Field(default=None, ge=0, le=10**9)
    opt_out_list: ListName | None = None
    silent_after_hours: int = Field(default=48, ge=1, le=24 * 31)

    @classmethod
    def of(cls, feed: Feed) -> Self:
        return cls.model_validate_json(feed.settings)


def save(
    store: Store, connections: Connections, install: str, typed: Mapping[str, Any], *, by: str
) -> FeedSettings:
    new = validated(FeedSettings, typed)
    feed = store.feeds.get(install)
    old = FeedSettings.of(feed)
    if (new.whole_lists, new.opt_out_list) != (old.whole_lists, old.opt_out_list):
        _spell_lists(connections, new)
    if new.email_group and new.email_group != old.email_group:
        _require_group(connections, new.email_group)
    if new.opt_out_list or old.opt_out_list:
        step = store.instances.of_feedback(install, OPT_OUTS)
        store.instances.save_settings(step, json.dumps({"list": new.opt_out_list}))
    # Whoever unsubscribes while no list is named is not new once one is.
    baseline = {} if old.opt_out_list else {"exported_at": 0}
    store.feeds.update(feed, settings=new.model_dump_json(exclude_defaults=True), **baseline)
    changed = ", ".join(name for name, value in new if value != getattr(old, name))
    store.audit.add(install, f"Saved the feedback settings: {changed or 'no change'}", by=by)
    return new


def _require_group(connections: Connections, id: int) -> None:
    try:
        with suppress(Forbidden):
            connections.eloqua.application.get("1.0/assets/email/group", id, depth="minimal")
    except NotFound:
        raise InvalidSettings({("email_group",): f"Eloqua has no email group {id}"}) from None


def _spell_lists(connections: Connections, settings: FeedSettings) -> None:
    """As Responsys does. A mistake here would otherwise show only as opt-outs that never came."""

    def spelt(setting: str, name: str) -> str:
        if name.casefold() not in names:
            raise InvalidSettings({(setting,): f"Responsys has no list {name}"})
        return names[name.casefold()]

    if settings.whole_lists or settings.opt_out_list:
        with suppress(Forbidden):
            names = {each.name.casefold(): each.name for each in connections.responsys.lists()}
            settings.whole_lists = [spelt("whole_lists", each) for each in settings.whole_lists]
            if settings.opt_out_list:
                settings.opt_out_list = spelt("opt_out_list", settings.opt_out_list)
