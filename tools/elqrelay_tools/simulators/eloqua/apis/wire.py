"""What the views of every API share: the caller's site, JSON bodies and pages of results."""

import json
import re
from collections.abc import Sequence
from typing import Any

from flask import g, request

from elqrelay_tools.simulators.eloqua.bulk.staging import Staging
from elqrelay_tools.simulators.eloqua.refusals import invalid
from elqrelay_tools.simulators.eloqua.state.eloqua import EloquaState
from elqrelay_tools.simulators.eloqua.state.site import SiteState


def eloqua() -> EloquaState:
    state: EloquaState = g.eloqua
    return state


def current_site() -> SiteState:
    site: SiteState = g.site
    return site


def current_staging() -> Staging:
    staging: Staging = g.staging
    return staging


def json_body() -> Any:
    if request.mimetype != "application/json":
        raise invalid("Content-Type", "Must be application/json.", request.mimetype)
    try:
        return json.loads(request.get_data().decode())
    except ValueError:
        raise invalid("body", "Must be valid JSON in UTF-8.") from None


def json_object() -> dict[str, Any]:
    body = json_body()
    if not isinstance(body, dict):
        raise invalid("body", "Must be a JSON object.")
    return body


def argument(name: str) -> str | None:
    return next((v for key, v in request.args.items() if key.lower() == name.lower()), None)


def integer(name: str, default: int, least: int, most: int = 2**31 - 1) -> int:
    text = argument(name)
    if text is None:
        return default
    if not text.isdecimal() or not least <= int(text) <= most:
        raise invalid(name, f"Must be an integer from {least} to {most}.", text)
    return int(text)


def wildcard(pattern: str, flags: int = 0) -> re.Pattern[str]:
    return re.compile(".*".join(map(re.escape, pattern.split("*"))), flags | re.DOTALL)


def page(items: Sequence[Any], most: int = 1000) -> dict[str, Any]:
    limit, offset = integer("limit", 1000, 1, most), integer("offset", 0, 0)
    shown = items[offset : offset + limit]
    return {
        "items": shown,
        "totalResults": len(items),
        "limit": limit,
        "offset": offset,
        "count": len(shown),
        "hasMore": offset + limit < len(items),
    }


def listing(items: Sequence[dict[str, Any]]) -> dict[str, Any]:
    """A page of the items that match `q`, in the order of `orderBy`."""
    if query := argument("q"):
        match = re.fullmatch(r"""(["']?)(\w+)(!?=)(["']?)(.*)\4\1""", query)
        if not match:
            raise invalid("q", "Must have the form <term><operator><value>.", query)
        matches, wanted = wildcard(match[5]).fullmatch, match[3] == "="
        items = [item for item in items if bool(matches(str(item.get(match[2])))) == wanted]
    if order := argument("orderBy"):
        term, _, direction = order.partition(" ")
        items = sorted(items, key=lambda i: str(i.get(term)), reverse=direction.upper() == "DESC")
    return page(items)
