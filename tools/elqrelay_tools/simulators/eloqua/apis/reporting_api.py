"""The Reporting API: the common OData query options, over rows that a test supplies."""

import re
from collections.abc import Callable
from typing import Any
from urllib.parse import urlencode

from flask import Blueprint, request
from flask.typing import ResponseReturnValue

from elqrelay_tools.simulators.eloqua.apis import wire
from elqrelay_tools.simulators.eloqua.data.filters import OPERATORS
from elqrelay_tools.simulators.eloqua.refusals import Refusal

MAX_PAGE = 10_000

api = Blueprint("reporting", __name__, url_prefix="/api/odata")

Row = dict[str, Any]

_OPTIONS = ("$filter", "$select", "$count", "$orderby", "$skip", "$top")
_OPERATORS = {"eq": "=", "ne": "!=", "lt": "<", "le": "<=", "gt": ">", "ge": ">="}
_TOKEN = re.compile(r"'(?:[^']|'')*'|[()]|[^\s()]+")
_CONSTANTS = {"true": True, "false": False, "null": None}


@api.get("/<area>/<any('1','1.0'):version>/<endpoint>")
def query(area: str, version: str, endpoint: str) -> ResponseReturnValue:
    site = wire.current_site()
    rows = {name.lower(): rows for name, rows in site.reports.items()}.get(f"{area}/{endpoint}")
    if rows is None:
        raise Refusal(404)
    if unknown := [name for name in request.args if name.lower() not in _OPTIONS]:
        raise _refuse(f"The query option {unknown[0]} is not supported.")
    site.counts["reports"] += 1
    skip, top = wire.integer("$skip", 0, 0), wire.integer("$top", 2**31 - 1, 0)
    try:
        rows = _matching(rows)
        shown = rows[skip : skip + min(top, MAX_PAGE)]
        if select := wire.argument("$select"):
            names = [name.strip() for name in select.split(",")]
            shown = [{name: row[name] for name in names} for row in shown]
    except (KeyError, IndexError, TypeError, ValueError) as error:
        raise _refuse(f"The query is not valid: {error}") from None
    answer: Row = {"@odata.context": f"{request.base_url.rpartition('/')[0]}/$metadata#{endpoint}"}
    if wire.argument("$count") == "true":
        answer["@odata.count"] = len(rows)
    if min(top, len(rows) - skip) > MAX_PAGE:
        onward = {**request.args, "$skip": skip + MAX_PAGE}
        onward |= {"$top": top - MAX_PAGE} if "$top" in onward else {}
        answer["@odata.nextLink"] = f"{request.base_url}?{urlencode(onward)}"
    return answer | {"value": shown}


def _matching(rows: list[Row]) -> list[Row]:
    if text := wire.argument("$filter"):
        tokens = ["", *reversed(_TOKEN.findall(text))]
        rows = list(filter(_expression(tokens, "or"), rows))
        if tokens != [""]:
            raise ValueError(text)
    for order in filter(None, reversed((wire.argument("$orderby") or "").split(","))):
        name, _, direction = order.strip().partition(" ")
        rows = sorted(
            rows, key=lambda r: (r[name] is not None, r[name]), reverse=direction == "desc"
        )
    return rows


def _expression(tokens: list[str], joiner: str) -> Callable[[Row], bool]:
    """Takes its tokens from the end of the list."""
    parts = []
    while True:
        parts.append(_expression(tokens, "and") if joiner == "or" else _comparison(tokens))
        if tokens[-1] != joiner:
            return lambda row: (any if joiner == "or" else all)(part(row) for part in parts)
        tokens.pop()


def _comparison(tokens: list[str]) -> Callable[[Row], bool]:
    name = tokens.pop()
    if name == "not":
        holds = _comparison(tokens)
        return lambda row: not holds(row)
    if name == "(":
        inner = _expression(tokens, "or")
        if tokens.pop() != ")":
            raise ValueError("a bracket is not closed")
        return inner
    operator, value = _OPERATORS[tokens.pop()], _literal(tokens.pop())
    orders = operator not in ("=", "!=")
    return lambda row: not (orders and row[name] is None) and OPERATORS[operator](row[name], value)


def _literal(token: str) -> object:
    if token.startswith("'"):
        return token[1:-1].replace("''", "'")
    if token in _CONSTANTS:
        return _CONSTANTS[token]
    return token if re.match(r"\d{4}-\d\d-\d\d", token) else float(token)


def _refuse(message: str) -> Refusal:
    return Refusal(400, {"error": {"code": "BadRequest", "message": message}})
