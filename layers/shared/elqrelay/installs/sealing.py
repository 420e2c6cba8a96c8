"""A step's secret settings are sealed with KMS, and a mask stands for each among the others."""

import json
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from elqrelay.sdk.secrets import secret_keys
from elqrelay.sdk.service import Service
from elqrelay.store import Store
from elqrelay.store.instances import Instance

MASK = "**********"


def unsealed(store: Store, step: Instance) -> Instance:
    """A copy whose settings are whole. It must never be stored."""
    if not (step.settings and step.secrets):
        return step
    settings, secrets = json.loads(step.settings), store.vault.unseal(step.install, step.secrets)
    settings |= {key: value for key, value in secrets.items() if settings.get(key) == MASK}
    return replace(step, settings=json.dumps(settings), secrets=None)


def sealed(store: Store, service: Service, step: Instance) -> Instance:
    """The step as it is stored, given one whose settings are whole."""
    if not (secrets := _in_the_clear(service, json.loads(step.settings or "{}"))):
        return replace(step, secrets=None)
    settings = json.dumps(masked(service, step))
    return replace(step, settings=settings, secrets=store.vault.seal(step.install, secrets))


def masked(service: Service, step: Instance) -> dict[str, Any]:
    settings: dict[str, Any] = json.loads(step.settings or "{}")
    return settings | dict.fromkeys(_in_the_clear(service, settings), MASK)


def seal_earlier(store: Store, service: Service, step: Instance) -> None:
    """For secrets that the first release stored, and settings that have since been made secret."""
    if _in_the_clear(service, json.loads(step.settings or "{}")):
        store.instances.reseal(step, sealed(store, service, unsealed(store, step)))


def _in_the_clear(service: Service, settings: Mapping[str, Any]) -> dict[str, Any]:
    keys = secret_keys(service.settings) & settings.keys()
    return {key: settings[key] for key in keys if settings[key] not in (None, "", MASK)}
