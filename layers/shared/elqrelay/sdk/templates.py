"""HTML for content and menus."""

from functools import lru_cache
from typing import TYPE_CHECKING

from markupsafe import Markup

if TYPE_CHECKING:
    from jinja2 import Template


def html(template: str, /, **values: object) -> Markup:
    """Fill a Jinja template, escaping every value. A plain `str` that a service returns is text."""
    return Markup(_compiled(template).render(values))


@lru_cache(maxsize=64)
def _compiled(template: str) -> "Template":
    from jinja2.sandbox import ImmutableSandboxedEnvironment

    return ImmutableSandboxedEnvironment(autoescape=True).from_string(template)
