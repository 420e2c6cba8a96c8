from collections.abc import Iterator
from typing import Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from elqrelay import EloquaField, Misconfigured, Reject, Step, app

MAX_FIELDS = 99


class Settings(BaseModel):
    model_config = ConfigDict(extra="forbid", str_strip_whitespace=True)

    fields: dict[str, EloquaField] = Field(
        title="Fields",
        description="Each name that a record on the queue may have, and the field it is saved in.",
        min_length=1,
        max_length=MAX_FIELDS,
    )
    identifier: str = Field(
        "email",
        title="Identify records by",
        description="One of those names. A record that matches none in Eloqua is created.",
    )

    @model_validator(mode="after")
    def _agree(self) -> Self:
        if self.identifier not in self.fields:
            raise Misconfigured(f"Use one of {', '.join(self.fields)}", setting="identifier")
        if len(set(self.fields.values())) < len(self.fields):
            raise Misconfigured("Two names are saved in the same field", setting="fields")
        return self


def check(step: Step[Settings]) -> None:
    root = f"{{{{CustomObject[{step.custom_object}]." if step.custom_object else "{{Contact."
    for name, statement in step.settings.fields.items():
        is_id = name == step.settings.identifier and statement == root + "Id}}"
        if not is_id and not statement.startswith(f"{root}Field"):
            raise Misconfigured(f"This step cannot write to {statement}", setting="fields")


def summary(step: Step[Settings]) -> str:
    key = step.settings.fields[step.settings.identifier]
    return f"Puts each record from the feed queue onto the campaign, and finds it by {key}"


@app.feeder("queue-feeder", settings=Settings, check=check, summary=summary)
def feed(records: list[dict[str, str]], step: Step[Settings]) -> Iterator[dict[str, str]]:
    """Puts records from the feed queue onto the campaign."""
    fields, identifier = step.settings.fields, step.settings.identifier
    for position, record in enumerate(records):
        if unknown := record.keys() - fields.keys():
            raise Reject(f"records.{position}: the step has no field {min(unknown)[:50]!r}")
        if not (key := record.get(identifier, "").strip()):
            raise Reject(f"records.{position}: {identifier} is missing")
        others = {fields[name]: record[name] for name in sorted(record) if name != identifier}
        yield {fields[identifier]: key, **others}
