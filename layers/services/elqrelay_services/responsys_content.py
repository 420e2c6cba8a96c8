from typing import Annotated

from markupsafe import Markup
from pydantic import AfterValidator, Field

from elqrelay import Record, Step, app
from elqrelay_services import profiles, tables
from elqrelay_services.blocks import MAX_SOURCE, block

Source = Annotated[str, Field(max_length=MAX_SOURCE)]


def _template(source: str) -> str:
    block(source)
    return source


def _fallback(source: str) -> str:
    if block(source).columns:
        raise ValueError("This is for people with no profile, so it cannot use a profile's fields")
    return source


class Settings(profiles.Lookup):
    template: Annotated[Source, AfterValidator(_template)] = Field(
        title="HTML",
        description='Name profile fields as in <p>Hello {{ FIRST_NAME | default("there") }}</p>.',
        min_length=1,
    )
    fallback: Annotated[Source, AfterValidator(_fallback)] = Field(
        "",
        title="Fallback HTML",
        description="For people with no Responsys profile, and visitors Eloqua does not know.",
    )


def check(step: Step[Settings]) -> None:
    with tables.if_responsys_answers():
        table = tables.of_list(step.responsys, step.settings.list)
        tables.require_columns(table, block(step.settings.template).columns, setting="template")


@app.content("responsys-content", settings=Settings, check=check, batch=True)
def fill_block(records: list[Record], step: Step[Settings]) -> list[str]:
    """Fills a block of HTML from each person's Responsys profile."""
    template = block(step.settings.template)
    fallback = block(step.settings.fallback).fill({}) or Markup()

    def fill(found: list[profiles.Profile]) -> str:
        # Profiles that share an address and differ may be different people's, so none is shown.
        match list({template.fill(profile) for profile in found}):
            case [str() as filled]:
                return filled
        return fallback

    return list(map(fill, profiles.find(records, step.settings, template.columns, step)))
