"""How a REST endpoint is declared, and how its request is read."""

import json
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

from flask import g, request

from ..account import Account
from ..directory import Directory, begin
from ..errors import Refusal
from ..journal import Api, Call
from ..traffic import Work

ROOT = "/rest/api/v1.3"

Json = dict[str, Any]


@dataclass(frozen=True)
class Job:
    """A request that has been read, and can be carried out now or from a queue."""

    work: Work
    addresses: Sequence[str] = ()
    render: Callable[[Any], Any] = lambda result: result


@dataclass(frozen=True)
class Endpoint:
    function: str
    method: str
    path: str
    read: Callable[..., Job]
    action: str | None
    marker: str | None


_Reader = TypeVar("_Reader", bound=Callable[..., Job])


class Endpoints(list[Endpoint]):
    def add(
        self, function: str, route: str, *, action: str | None = None, marker: str | None = None
    ) -> Callable[[_Reader], _Reader]:
        """Endpoints on one route differ by `?action=`, or by a `marker` key in the body."""

        def register(read: _Reader) -> _Reader:
            method, path = route.split()
            self.append(Endpoint(function, method, path, read, action, marker))
            return read

        return register

    def routes(self) -> dict[tuple[str, str], "Endpoints"]:
        routes: dict[tuple[str, str], Endpoints] = {}
        for endpoint in self:
            routes.setdefault((endpoint.method, endpoint.path), Endpoints()).append(endpoint)
        return routes

    def requested(self) -> Endpoint:
        for endpoint in sorted(self, key=lambda each: each.marker is None):
            marked = endpoint.marker is None or endpoint.marker in (_parsed() or ())
            if marked and endpoint.action == request.args.get("action"):
                return endpoint
        raise Refusal("INVALID_PARAMETER", "The action parameter is missing or invalid")


def authorize(accounts: Directory, function: str, api: Api) -> tuple[Account, Call]:
    token = request.headers.get("Authorization", "")
    account = accounts.of_grant(token)
    call = begin(account, function, api)
    account.check(token, "token")
    return account, call


def path_values() -> list[str]:
    """The variables of the request's path, from left to right."""
    values = request.view_args or {}
    return [values[name] for name in re.findall(r"<(\w+)>", str(request.url_rule))]


def _parsed() -> Json | None:
    if "body" not in g:
        try:
            g.body = json.loads(request.get_data())
        except (ValueError, RecursionError):
            g.body = None
    return g.body if isinstance(g.body, dict) else None


def json_body(account: Account) -> Json:
    body = _parsed()
    unescaped = account.behaviour.unescaped_json_refused and not request.get_data().isascii()
    if body is None or unescaped or not request.is_json:
        raise Refusal("INVALID_REQUEST_CONTENT", "Request body is empty or invalid")
    return body


def shaped(value: Any, shape: Any, name: str = "the request") -> Any:
    """Return `value` if it has the shape, which is written as an example of it.

    A type stands for its values, `[shape]` for an array, and `{"key": shape}` for an object.
    A key that ends in "?" may be null or left out.
    """
    expected: Any = type(shape) if isinstance(shape, list | dict) else shape
    if not isinstance(value, expected):
        raise Refusal("INVALID_REQUEST_CONTENT", f"Missing or invalid value for {name}")
    if isinstance(shape, list):
        for item in value:
            shaped(item, shape[0], name)
    elif isinstance(shape, dict):
        for marked, inner in shape.items():
            key = marked.removesuffix("?")
            if key == marked or value.get(key) is not None:
                shaped(value.get(key), inner, key)
    return value


def link(rel: str, href: str, method: str) -> Json:
    return {"rel": rel, "href": href, "method": method}


def own_link() -> Json:
    return link("self", request.full_path.removesuffix("?"), request.method)
