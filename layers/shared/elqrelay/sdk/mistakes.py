"""Mistakes in a service, caught as it is registered and so before any record meets them."""

import inspect
import re
from collections.abc import Mapping
from datetime import timedelta

from pydantic import BaseModel

from elqrelay.eloqua import markup
from elqrelay.sdk.fields import MAX_FIELDS, MAX_WRITES
from elqrelay.sdk.markers import OnlyWhen, marked
from elqrelay.sdk.service import Service

SWEEP_INTERVAL = timedelta(minutes=5)
ASSETS = ("Campaign", "ContactSegment", "Email", "Form", "LandingPage", "Program")
EVENTS = (
    *("Created", "Updated", "Deleted", "Draft", "DraftApproved", "DraftWaitingApproval"),
    *("Activated", "ActivatedBySchedule", "Scheduled", "Paused", "Completed"),
    *("MembersAdded", "ContentRequired"),
    *(
        f"Campaign{part}{change}"
        for part in ("Asset", "Email", "Form", "LandingPage", "Segment")
        for change in ("Added", "Removed")
    ),
)


class ServiceError(Exception):
    def __init__(self, name: str, advice: str) -> None:
        super().__init__(f"The service {name!r} cannot be registered: {advice}")


def check_service(service: Service, *, taken_by: Service | None) -> None:
    try:
        _check_name(service, taken_by)
        _check_function(service)
        _check_conditions(service.settings)
        _check_fields(service)
        _check_subscription(service)
        _check_size(service.size)
    except ValueError as error:
        raise ServiceError(service.name, str(error)) from None


def _check_name(service: Service, taken_by: Service | None) -> None:
    if not re.fullmatch(r"[a-z][a-z0-9-]{0,49}", service.name):
        raise ValueError("it goes in URLs, so use up to 50 lower-case letters, digits and dashes")
    if taken_by:
        other = taken_by.function
        raise ValueError(f"{other.__module__}.{other.__name__} has that name, so choose another")


def _check_function(service: Service) -> None:
    if inspect.iscoroutinefunction(service.function):
        raise ValueError("write the function with def, not async def")
    try:
        inspect.signature(service.function).bind(None, None)
    except TypeError:
        raise ValueError("the function must take two arguments, such as (record, step)") from None
    if not (isinstance(service.settings, type) and issubclass(service.settings, BaseModel)):
        raise ValueError("settings must be a subclass of pydantic's BaseModel")
    for option, given in (("check", service.check), ("summary", service.summary)):
        if given is not None and not callable(given):
            raise ValueError(f"{option} must be a function that takes the step")
    if not (isinstance(service.consent, bool) or callable(service.consent)):
        raise ValueError("consent must be True, or a function from the settings to a Consent")
    if service.waits_for is not None and not callable(service.waits_for):
        raise ValueError("waits_for must be a function from the settings to an Engagement")
    every = SWEEP_INTERVAL if service.every is None else service.every
    if not isinstance(every, timedelta) or every < SWEEP_INTERVAL:
        raise ValueError("every must be a timedelta of five minutes or more")


def _check_conditions(model: type[BaseModel]) -> None:
    for name, setting in model.model_fields.items():
        for condition in marked(setting, OnlyWhen):
            if condition.setting not in model.model_fields or not condition.values:
                raise ValueError(f"{name}'s OnlyWhen needs the name of a setting, and its values")
            if setting.is_required():
                raise ValueError(f"{name} does not always apply, so give it a default")


def _check_size(size: object) -> None:
    match size:
        case (int(width), int(height)) if width > 0 and height > 0:
            return
    raise ValueError("size is a width and a height in pixels, such as (600, 200)")


def _check_subscription(service: Service) -> None:
    for option, names, known in (
        ("assets", service.assets, ASSETS),
        ("events", service.events, EVENTS),
    ):
        for name in names:
            if str(name).lower() not in map(str.lower, known):
                raise ValueError(f"it would never hear {name!r}: {option} are {', '.join(known)}")


def _check_fields(service: Service) -> None:
    for option, given in (("fields", service.fields), ("writes", service.writes)):
        if not (isinstance(given, Mapping) and all(isinstance(s, str) for s in given.values())):
            raise ValueError(f'{option} maps names to markup: {{"id": "{{{{Contact.Id}}}}"}}')
    for name, statement in (*service.fields.items(), *service.writes.items()):
        if not markup.check(statement).startswith(("{{Contact.", "{{CustomObject[")):
            raise ValueError(f"{name!r} must start with {{{{Contact. or {{{{CustomObject[n].")
    for name, statement in service.writes.items():
        path = statement.partition(".")[2]
        if not path.startswith("Field") and (service.kind, path) != ("feeder", "Id}}"):
            raise ValueError(f"{name!r} is read-only, so take it out of writes")
    if len(service.fields) >= MAX_FIELDS:
        raise ValueError(
            f"it reads {len(service.fields)} fields. Eloqua sends {MAX_FIELDS} at most, "
            f"the id among them, so keep to {MAX_FIELDS - 1}"
        )
    if len(service.writes) > MAX_WRITES:
        raise ValueError(f"it writes {len(service.writes)} fields; keep to {MAX_WRITES}")
