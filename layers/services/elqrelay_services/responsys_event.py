from typing import Annotated, Self

from pydantic import BaseModel, Field, model_validator

from elqrelay import Call, Choices, Misconfigured, Record, Reject, SendSettings, Step, app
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


def check(step: Step[Settings]) -> None:
    event = step.settings.event
    with tables.if_responsys_answers():
        tables.of_list(step.responsys, step.settings.list)
        if event.lower() not in map(str.lower, step.responsys.events()):
            raise Misconfigured(f"Responsys has no custom event {event}", setting="event")


@app.send("responsys-event", settings=Settings, check=check, consent=True)
def fire_event(record: Record, step: Step[Settings]) -> Call:
    """Fires a custom event, which enters each contact into a Responsys program."""
    settings = step.settings
    if not (key := record[settings.key].strip()):
        raise Reject(f"There is no value for {settings.match}")
    variables = profiles.values(record, settings.variables) | settings.constants
    operation = FireEvent(settings.event, settings.list, settings.match)
    return Call(operation, Recipient({settings.match: key}, variables))
