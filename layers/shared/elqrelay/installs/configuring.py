"""Saves a step's settings, for the configure page and the command line alike."""

import json
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from typing import Any, Self, TypeVar

from pydantic import BaseModel, ValidationError

from elqrelay.errors import VendorError
from elqrelay.installs.connections import Connections
from elqrelay.installs.installing import app_url
from elqrelay.installs.sealing import MASK, sealed, unsealed
from elqrelay.sdk.context import Step
from elqrelay.sdk.engagement import DAYS_TO_REPORT, ELOQUAS_LIMIT, Engagement
from elqrelay.sdk.markers import ignored
from elqrelay.sdk.running import reason_for
from elqrelay.sdk.secrets import scrub, scrub_error, secret_keys, secrets_among, without_secrets
from elqrelay.sdk.service import Service
from elqrelay.sdk.settings import repeat_after_days
from elqrelay.sdk.verdicts import Caution, Misconfigured
from elqrelay.store import Store
from elqrelay.store.instances import Instance

M = TypeVar("M", bound=BaseModel)
MAX_BYTES = 100_000
NO_SETTINGS = "The app has no settings for this step: open it and save them"


class InvalidSettings(Exception):
    """`problems` is keyed by the path of the setting; the empty path is for the whole."""

    def __init__(self, problems: Mapping[tuple[str, ...], str]) -> None:
        lines = (": ".join(filter(None, (".".join(at), text))) for at, text in problems.items())
        super().__init__("; ".join(lines))
        self.problems = dict(problems)

    @classmethod
    def of(cls, error: ValidationError) -> Self:
        found = ((each["loc"], each["msg"]) for each in error.errors())
        return cls({tuple(map(str, at)): text.removeprefix("Value error, ") for at, text in found})


class CheckFailed(Exception):
    """A check or a validator has a bug. The message has no secret, though the cause's may."""


def validated(model: type[M], typed: Mapping[str, Any]) -> M:
    """For the app's own settings, which hold no secret."""
    try:
        return model.model_validate_json(json.dumps(typed))
    except ValidationError as error:
        raise InvalidSettings.of(error) from None


def settings_of(service: Service, instance: Instance) -> BaseModel:
    """An unknown step does not run even on its defaults, since it may have had other settings.

    The instance must have been unsealed.
    """
    if instance.unknown:
        raise Misconfigured(NO_SETTINGS)
    return service.parse(instance.settings)


def settings_without_secrets(service: Service, instance: Instance) -> BaseModel:
    """For a function that may open no secret, and so gets a stand-in for each."""
    stored, secret = json.loads(instance.settings or "{}"), secret_keys(service.settings)
    rest = json.dumps({key: value for key, value in stored.items() if key not in secret})
    service = replace(service, settings=without_secrets(service.settings))
    return settings_of(service, replace(instance, settings=rest))


def description(service: Service, instance: Instance, url: str) -> dict[str, Any]:
    """What Eloqua is to hold about an instance. `url` is the app's address."""
    return _needs(service, instance) | _display(service, url)


@dataclass(frozen=True)
class ValidSettings:
    """Settings that can be saved, as they were typed and as the service takes them."""

    text: str = field(repr=False)
    settings: BaseModel
    cautions: list[Caution]


def validate(
    store: Store,
    connections: Connections,
    service: Service,
    instance: Instance,
    typed: Mapping[str, Any],
) -> ValidSettings:
    typed = _with_saved_secrets(store, service, instance, typed)
    if len(text := json.dumps(typed)) > MAX_BYTES:
        raise InvalidSettings({(): f"The settings are larger than {MAX_BYTES:,} bytes"})
    secrets = secrets_among(service.settings, typed)
    try:
        with _services_own_code(secrets):
            settings = service.settings.model_validate_json(text)
        _needs_with(service, settings, instance.custom_object)
        require_kept(store, repeat_after_days(settings), setting="repeat_after_days")
        if service.waits_for:
            _require_time_to_wait(store, service.waits_for(settings))
        cautions = [*_cautions(service, connections.step(instance, settings)), *ignored(settings)]
    except ValidationError as error:
        problems = InvalidSettings.of(error).problems.items()
        raise InvalidSettings({at: scrub(words, secrets) for at, words in problems}) from None
    except Misconfigured as error:
        at = (error.setting,) if error.setting else ()
        raise InvalidSettings({at: scrub(str(error), secrets)}) from None
    except VendorError as error:
        scrub_error(error, secrets)
        raise
    return ValidSettings(text, settings, cautions)


def _with_saved_secrets(
    store: Store, service: Service, instance: Instance, typed: Mapping[str, Any]
) -> dict[str, Any]:
    saved = json.loads(unsealed(store, instance).settings or "{}")
    secret = secret_keys(service.settings)
    masked = [key for key in typed if typed[key] == MASK and (key in secret or key in saved)]
    if lacking := [key for key in masked if not saved.get(key)]:
        reason = "The asterisks stand for a saved secret, and this step has none"
        raise InvalidSettings({(key,): reason for key in lacking})
    return {**typed, **{key: saved[key] for key in masked}}


@contextmanager
def _services_own_code(secrets: BaseModel) -> Iterator[None]:
    try:
        yield
    except (Misconfigured, ValidationError, VendorError, InvalidSettings):
        raise
    except Exception as error:
        raise CheckFailed(reason_for(error, secrets)) from error


def _cautions(service: Service, step: Step[BaseModel]) -> list[Caution]:
    with _services_own_code(step.settings):
        given: object = service.check and service.check(step)
        answers = list(given) if isinstance(given, Iterable) else [given]
    cautions = (each for each in answers if isinstance(each, Caution))
    return [replace(each, text=scrub(each.text, step.settings)) for each in cautions]


def require_kept(store: Store, days: int | None, *, setting: str) -> None:
    if days and days > (kept := store.env.retention_days):
        reason = f"The app keeps what it has sent for {kept} days, so this can be {kept} at most"
        raise InvalidSettings({tuple(setting.split(".")): reason})


def _require_time_to_wait(store: Store, question: Engagement) -> None:
    kept = min(store.env.retention_days, ELOQUAS_LIMIT)
    if question.wait_hours > (most := (kept - DAYS_TO_REPORT) * 24):
        reason = f"A record must have left the step in {kept} days, so this can be {most:,} at most"
        raise InvalidSettings({("wait_hours",): reason})


def save(
    store: Store,
    connections: Connections,
    service: Service,
    instance: Instance,
    checked: ValidSettings,
    *,
    by: str,
) -> None:
    """Eloqua is told first: if that fails, the step stays as it was on both sides."""
    whole = replace(instance, settings=checked.text, unknown=False)
    stored = sealed(store, service, whole)
    if service.waits_for:
        campaign = service.waits_for(checked.settings).campaign
        store.feeds.follow(instance.install, campaign, is_sent=False)
    if service.from_eloqua:
        body = description(service, whole, app_url(store, instance.install))
        connections.eloqua.cloud.update_instance(service.kind, instance.id, body)
    changed = _changed(service, unsealed(store, instance).settings, checked.text)
    store.instances.save_settings(instance, stored.settings, stored.secrets)
    what = f"Changed the settings: {changed}" if changed else "Saved the settings"
    store.audit.add(instance.install, what, by=by, instance=instance.id)
    store.review_held(instance.install, instance.id)


def _changed(service: Service, before: str | None, after: str) -> str:
    """Their names alone, since a value can be a secret."""
    with suppress(Exception):  # there were none, or the service no longer takes them
        old, new = (dict(service.parse(each)) for each in (before, after))
        return ", ".join(name for name in new if new[name] != old.get(name))
    return ""


def _needs(service: Service, instance: Instance) -> dict[str, Any]:
    if instance.unknown and service.kind != "content":  # it may be on any custom object
        return {"requiresConfiguration": True}
    with suppress(Exception):  # a service's validators can raise anything, as its page will show
        return _needs_with(service, settings_of(service, instance), instance.custom_object)
    with suppress(Misconfigured):
        return _needs_with(service, None, instance.custom_object)
    return {"requiresConfiguration": True}  # it is for another custom object, as saving will say


def _needs_with(service: Service, settings: BaseModel | None, custom_object: str) -> dict[str, Any]:
    body: dict[str, Any] = {"requiresConfiguration": settings is None}
    if service.kind != "feeder":
        body["recordDefinition"] = service.definition(settings, custom_object)
    return body


def _display(service: Service, url: str) -> dict[str, Any]:
    if service.kind != "content":
        return {}
    width, height = service.size
    return {"width": width, "height": height, "editorImageUrl": f"{url}/icons/block.png"}
