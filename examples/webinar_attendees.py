from collections.abc import Iterator

from pydantic import BaseModel, Field

from elqrelay import Step, app

WRITES = {"email": "{{Contact.Field(C_EmailAddress)}}", "name": "{{Contact.Field(C_FirstName)}}"}


class Settings(BaseModel):
    minutes: int = Field(20, title="Minutes watched, at least", ge=0)


@app.feeder("webinar-attendees", writes=WRITES, settings=Settings)
def attendees(records: list[dict[str, str]], step: Step[Settings]) -> Iterator[dict[str, str]]:
    """Adds the people who stayed for a webinar."""
    for record in records:
        if int(record["minutes"]) >= step.settings.minutes:
            yield {"email": record["email"], "name": record["name"]}
