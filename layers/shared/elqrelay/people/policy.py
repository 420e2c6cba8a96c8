"""An install's policy: who may be messaged at all, and how much."""

import json
import re
from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BaseModel, ConfigDict, Field

from elqrelay.installs.configuring import require_kept, validated
from elqrelay.people.persons import Person
from elqrelay.sdk.call import is_address
from elqrelay.store import Store
from elqrelay.store.installs import Install

MAX_ALLOWED = 200


def _allowed(text: str) -> str:
    """An address, a domain or a number, in the one form that is compared."""
    text = text.strip().lower().removeprefix("@")
    if re.fullmatch(r"[\d\s()./+-]+", text):
        if person := Person.named(text):
            return str(person)
        raise ValueError(f"{text[:40]} is not a valid number with its country code")
    if is_address(text if "@" in text else f"anyone@{text}"):
        return text
    raise ValueError(f"{text[:60]!r} is not an address, a domain or a number")


class FrequencyCap(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True)

    messages: int = Field(ge=1, le=1_000)
    days: int = Field(ge=1)


class Policy(BaseModel):
    """An empty `allow_only` allows nobody."""

    model_config = ConfigDict(extra="forbid", strict=True)

    allow_only: list[Annotated[str, AfterValidator(_allowed)]] | None = Field(
        default=None, max_length=MAX_ALLOWED
    )
    daily_limit: int | None = Field(default=None, ge=0, le=10**9)
    frequency_cap: FrequencyCap | None = None

    @classmethod
    def of(cls, install: Install | None) -> Self:
        return cls.model_validate_json((install and install.policy) or "{}")

    def as_json(self) -> dict[str, Any]:
        return self.model_dump(exclude_none=True)

    def allows(self, people: Iterable[Person]) -> bool:
        """A message that could go to any of these. One whose person is not known may not go."""
        if self.allow_only is None:
            return True
        names = [{str(each), each.key.partition("@")[2]} for each in people]
        return bool(names) and all(self._names & each for each in names)

    @cached_property
    def _names(self) -> set[str]:
        return set(self.allow_only or ())


def save(store: Store, install: Install, typed: Mapping[str, Any], *, by: str) -> Policy:
    policy = validated(Policy, typed)
    cap = policy.frequency_cap
    require_kept(store, cap.days if cap else None, setting="frequency_cap.days")
    store.installs.update(install, policy=json.dumps(policy.as_json()))
    store.audit.add(install.id, f"Set the policy: {summary(policy)}", by=by)
    store.review_held(install.id)
    return policy


def summary(policy: Policy) -> str:
    allowed, limit, cap = policy.allow_only, policy.daily_limit, policy.frequency_cap
    parts = [
        allowed is not None and f"an allow-list of {len(allowed)}",
        limit is not None and f"{limit:,} messages a day",
        cap and f"a cap of {cap.messages} in {cap.days} days",
    ]
    return ", ".join(map(str, filter(None, parts))) or "no limits"
