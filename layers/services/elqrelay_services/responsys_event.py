from collections.abc import Iterator
from typing import Annotated, Self

from pydantic import BaseModel, Field, model_validator

from elqrelay import Call, Caution, Choices, Misconfigured, Record, Reject, SendSettings, Step, app
from elqrelay.responsys import FireEvent, Recipient
from elqrelay_services import profiles, tables


class _Event(BaseModel):
    """A base of its own, so that it comes first on the page."""

    event: Annotated[str, Choices(lambda _, on: on.responsys.events())] = Field(
        title="Custom event", min_length=1, max_length=150
    )


class Settings(SendSettings, profiles.Lookup, _Event):
    variables: profiles.Variables = Field(
        {}, title="Event variables", description="Passed to the program, and not saved."
    )
    constants: profiles.Constants = Field(
        {}, title="Fixed variables", description="The same text for everyone."
    )

    @model_validator(mode="after")
    def _agree(self) -> Self:
        profiles.require_distinct(self.variables, self.constants)
        return self


def check(step: Step[Settings]) -> Iterator[Caution]:
    yield from step.settings.cautions()
    yield from profiles.markup_in(step.settings.constants)
    event = step.settings.event
    with tables.if_responsys_answers():
        tables.of_list(step.responsys, step.settings.list)
        if event.lower() not in map(str.lower, known := step.responsys.events()):
            nearest = tables.did_you_mean(event, known)
            raise Misconfigured(f"Responsys has no custom event {event}{nearest}", setting="event")


def summary(step: Step[Settings]) -> str:
    event, list_name = step.settings.event, step.settings.list
    return f"Fires the custom event {event} for each contact who is in the list {list_name}"


@app.send("responsys-event", settings=Settings, check=check, summary=summary, consent=True)
def fire_event(record: Record, step: Step[Settings]) -> Call:
    """Fires a custom event, which enters each contact into a Responsys program."""
    settings = step.settings
    if not (key := record[settings.key].strip()):
        raise Reject(f"There is no value for {settings.match}")
    variables = profiles.values(record, settings.variables) | settings.constants
    operation = FireEvent(settings.event, settings.list, settings.match)
    return Call(operation, Recipient({settings.match: key}, variables))
