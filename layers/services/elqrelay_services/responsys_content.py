from collections.abc import Iterator, Mapping
from typing import Annotated, Any

from markupsafe import Markup
from pydantic import AfterValidator, Field

from elqrelay import Caution, Choices, Context, Preview, Record, Step, app, html
from elqrelay_services import profiles, tables
from elqrelay_services.blocks import MAX_SOURCE, block

Source = Annotated[str, Field(max_length=MAX_SOURCE)]
_VIEWS = """
{% for name, view in views.items() %}
<div style="font: 11px sans-serif; color: #5d6879; margin-top: 8px">{{ name }}</div>
<div>{{ view or "(nothing)" }}</div>
{% endfor %}
"""


def _template(source: str) -> str:
    block(source)
    return source


def _fallback(source: str) -> str:
    if block(source).columns:
        raise ValueError("This is for people with no profile, so it cannot use a profile's fields")
    return source


def _columns(typed: Mapping[str, Any], context: Context) -> list[str]:
    return [f"{{{{ {name} }}}}" for name in profiles.list_columns(typed, context)]


def _preview(typed: Mapping[str, Any], context: Context) -> str:
    try:
        template, fallback = (block(str(typed.get(n, ""))) for n in ("template", "fallback"))
    except ValueError as error:
        return html("<p>{{ words }}</p>", words=str(error).partition("\n")[0])
    views = {"With sample values": template.fill({n: f"[{n}]" for n in template.columns})}
    if template.columns:
        views["With an empty profile"] = template.fill(dict.fromkeys(template.columns))
    views["With no profile"] = fallback.fill(dict.fromkeys(fallback.columns))
    return html(_VIEWS, views=views) if typed.get("template") else ""


Template = Annotated[Source, AfterValidator(_template), Choices(_columns), Preview(_preview)]


class Settings(profiles.Lookup):
    template: Template = Field(
        title="HTML",
        description='Name profile fields as in <p>Hello {{ FIRST_NAME | default("there") }}</p>.',
        min_length=1,
    )
    fallback: Annotated[Source, AfterValidator(_fallback)] = Field(
        "",
        title="Fallback HTML",
        description="For people with no Responsys profile, and visitors Eloqua does not know.",
    )


def check(step: Step[Settings]) -> Iterator[Caution]:
    yield from step.settings.cautions()
    with tables.if_responsys_answers():
        table = tables.of_list(step.responsys, step.settings.list)
        tables.require_columns(table, block(step.settings.template).columns, setting="template")


def summary(step: Step[Settings]) -> str:
    others = "the fallback" if step.settings.fallback else "nothing"
    fills = f"Fills the HTML from each reader's profile in {step.settings.list}"
    return f"{fills}. Those with no profile see {others}"


@app.content("responsys-content", settings=Settings, check=check, summary=summary, batch=True)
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
