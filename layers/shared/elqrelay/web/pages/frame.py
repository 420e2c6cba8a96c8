"""Turns a template into a page, under a policy that lets only Eloqua frame it."""

import re
from base64 import b64encode
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from hashlib import sha256
from importlib.resources import files
from typing import Literal, Self

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from elqrelay.explanations import explain, sentence
from elqrelay.hosts import LOOPBACK, TrustedHosts
from elqrelay.store import Store
from elqrelay.waits import when
from elqrelay.web.pages.typed_secrets import NOTHING_KEPT, Kept
from elqrelay.web.requests import Response, respond

REOPEN = "Close this window, and open it again from Eloqua."

_HEADINGS = {
    401: "This page has to be opened from Eloqua",
    403: "The app was not authorised",
    404: "There is nothing here",
}
_templates = Environment(
    loader=PackageLoader(__package__),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_templates.filters |= {"number": "{:,}".format, "when": when, "sentence": sentence}
_templates.globals["explain"] = explain


@dataclass(frozen=True)
class Notice:
    tone: Literal["good", "warning", "bad"]
    heading: str
    text: str = ""
    detail: str = ""

    @classmethod
    def failure(cls, heading: str, reason: object) -> Self:
        """A vendor's own words are one click away."""
        why = explain(str(reason))
        return cls("bad", heading, f"{sentence(why.text)} {why.advice}".strip(), why.detail)


def rendered(
    store: Store,
    template: str,
    status: int = 200,
    *,
    content: str = "",
    more_style: str = "",
    has_preview: bool = False,
    kept: Kept = NOTHING_KEPT,
    **values: object,
) -> Response:
    """`content` is a service's own HTML. Its style elements apply, but none of its scripts runs."""
    style, script = _asset("style.css") + more_style, _asset("script.js")
    own_styles = re.findall(r"<style>(.*?)</style>", content.replace("\r\n", "\n"), re.S)
    policy = {
        "default-src": "'none'",
        # A preview's frame has the page's policy, and an email is styled by attributes.
        "style-src": "'unsafe-inline'" if has_preview else _hashes([style, *own_styles]),
        "script-src": _hashes([script]),
        "img-src": "data: https:" if has_preview else "data:",
        "connect-src": "'self'",
        "form-action": "'self'",
        "base-uri": "'none'",
        "frame-ancestors": _ancestors(store),
    }
    body = _templates.get_template(template).render(
        values, style=Markup(style), script=Markup(script), content=content, kept=kept
    )
    return respond(
        status,
        body,
        "text/html",
        content_security_policy="; ".join(map(" ".join, policy.items())),
        referrer_policy="no-referrer",
    )


def message(store: Store, notice: Notice, status: int = 200) -> Response:
    return rendered(store, "message.html", status, notice=notice)


def refusal(store: Store, status: int, reason: str) -> Response:
    heading = _HEADINGS.get(status, "That did not work")
    text = reason if reason.endswith(".") else f"{reason}. {REOPEN}"
    return message(store, Notice("bad", heading, text), status)


def _ancestors(store: Store) -> str:
    trusted = TrustedHosts.parse(store.env.elqrelay_trusted_hosts).extra
    local = (f"http://{host}:*" for host in LOOPBACK if host in trusted)
    return " ".join(("https://*.eloqua.com", *local))


def _hashes(texts: Iterable[str]) -> str:
    return " ".join(f"'sha256-{b64encode(sha256(t.encode()).digest()).decode()}'" for t in texts)


@cache
def _asset(name: str) -> str:
    return files(__package__).joinpath("templates", name).read_text(encoding="utf-8")
