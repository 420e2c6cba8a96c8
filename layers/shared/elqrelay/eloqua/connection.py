"""Authenticated calls to a site's pod, with retries and recovery from a 401."""

import json
import random
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import nullcontext
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar

from requests import Response

from elqrelay.eloqua.answers import failure, parse
from elqrelay.eloqua.auth import Credentials
from elqrelay.errors import AnswerLost, Forbidden, NotAuthorised, Refused, Unavailable
from elqrelay.http import Http, harmless

T = TypeVar("T")
Json = dict[str, Any]
Params = Mapping[str, str | int]

FIRST_BACKOFF = 1.0
LONGEST_WAIT = 120.0
MAX_IDS = 200


@dataclass(frozen=True)
class Identity:
    site_id: str
    site_name: str
    user_name: str
    base_url: str


class Connection:
    def __init__(
        self,
        credentials: Credentials,
        http: Http,
        *,
        login_url: str,
        base_url: str | None,
        on_move: Callable[[str], None] | None,
        attempts: int,
    ) -> None:
        if attempts < 1:
            raise ValueError("attempts must be at least 1")
        self.base_url = base_url.rstrip("/") if base_url else None
        self._credentials = credentials
        self._http = http
        self._login_url = login_url.rstrip("/")
        self._on_move = on_move
        self._attempts = attempts

    def identify(self) -> Identity:
        return self._retrying(self._identify, repeatable=True)

    def call(
        self,
        method: str,
        path: str,
        body: object = None,
        *,
        params: Params | None = None,
        headers: Mapping[str, str] | None = None,
        repeatable: bool | None = None,
        cautious: bool = False,
    ) -> Any:
        """The answer's JSON. `body` is sent as JSON, or as it is if it is bytes.

        A call that may have taken effect is repeated only if it is `repeatable`, which by default
        is any but a POST. A `cautious` call takes every 5xx as one that may have taken effect.
        `path` appears in error summaries, so personal data goes in `params`.
        """
        call = f"{method} {path}"
        sent = {"Accept": "application/json", **(headers or {})}
        if body is not None:
            sent["Content-Type"] = "application/json"
        data = body if body is None or isinstance(body, bytes) else json.dumps(body).encode()

        def send(base_url: str, header: str) -> Response:
            authorised = sent | {"Authorization": header}
            response = self._http.request(
                method, base_url + path, headers=authorised, params=params, body=data
            )
            if cautious and response.status_code >= 500:
                error = failure(response, call, [_secret(header)])
                raise AnswerLost(error.summary, error.detail, status=error.status)
            return response

        return self._retrying(
            lambda: self._authorised(call, send),
            repeatable=method != "POST" if repeatable is None else repeatable,
        )

    def items(self, path: str, params: Params | None = None, *, size: int = 1000) -> Iterator[Json]:
        """Every item of a list that is paged by `offset` and `hasMore`."""
        offset = 0
        while True:
            paging: Params = {"limit": size, "offset": offset}
            page = self.call("GET", path, params={**(params or {}), **paging}) or {}
            items = page_items(page)
            yield from items
            if not page.get("hasMore"):
                return
            offset += len(items)

    def search_by_id(
        self, path: str, ids: Iterable[int | str], body: Json | None = None
    ) -> Iterator[Any]:
        """The answer for each 200 ids. Eloqua refuses more, and refuses an id given twice."""
        unique = list(dict.fromkeys(ids))
        headers = {"X-HTTP-Method-Override": "SEARCH"}
        for start in range(0, len(unique), MAX_IDS):
            asked = {**(body or {}), "ids": unique[start : start + MAX_IDS]}
            yield self.call("POST", path, asked, headers=headers, repeatable=True)

    def _retrying(self, attempt: Callable[[], T], *, repeatable: bool) -> T:
        made = 0
        while True:
            made += 1
            try:
                with harmless() if repeatable else nullcontext():
                    return attempt()
            except Unavailable as error:
                backoff = FIRST_BACKOFF * 2 ** (made - 1) * random.uniform(0.5, 1)
                wait = backoff if error.retry_after is None else error.retry_after
                if made == self._attempts or wait > LONGEST_WAIT:
                    raise
            time.sleep(wait)

    def _authorised(self, call: str, send: Callable[[str, str], Response]) -> Any:
        """A 401 means a dead token, a move to another pod or a missing permission; /id tells."""
        renewed = moved = False
        while True:
            base_url = self.base_url or _on_the_way(self._identify).base_url
            with harmless():
                header = self._credentials.header()
            response = send(base_url, header)
            status = response.status_code
            if status < 300:
                return parse(response, call)
            error = failure(response, call, [_secret(header)])
            if status not in (301, 302, 401):  # Eloqua documents 301 as "Login required".
                raise error
            identity = _on_the_way(partial(self._ask_id, header))
            if identity is None and not renewed:
                renewed = True
                self._renew(header)
            elif identity is None:
                raise NotAuthorised("Eloqua refused the renewed credentials", status=status)
            elif identity.base_url != base_url and not moved:
                moved = True
            elif status == 401:
                raise Forbidden(f"The Eloqua user may not {call}", error.detail, status=status)
            else:
                raise Unavailable(error.summary, status=status)

    def _identify(self) -> Identity:
        header = self._credentials.header()
        if identity := self._ask_id(header):
            return identity
        self._renew(header)
        if identity := self._ask_id(self._credentials.header()):
            return identity
        raise NotAuthorised("Eloqua refused the renewed credentials")

    def _renew(self, header: str) -> None:
        with harmless():
            self._credentials.renew(header)

    def _ask_id(self, header: str) -> Identity | None:
        """Who `header` belongs to, or None if it is dead. Notes the site's pod."""

        def ask() -> Identity | None:
            headers = {"Authorization": header, "Accept": "application/json"}
            response = self._http.request("GET", f"{self._login_url}/id", headers=headers)
            if response.status_code == 401:
                return None
            if response.status_code != 200:
                raise failure(response, "GET /id", [_secret(header)])
            return _identity(parse(response, "GET /id"))

        with harmless():
            identity = ask()
        if identity and identity.base_url != self.base_url:
            self._http.hosts.check(identity.base_url)
            known, self.base_url = self.base_url, identity.base_url
            if known and self._on_move:
                self._on_move(identity.base_url)
        return identity


def page_items(page: Json) -> list[Json]:
    items = page.get("items") or []  # An empty page has no such key.
    if not items and page.get("hasMore"):
        raise Unavailable("Eloqua sent an empty page in the middle of a list")
    return items


def _identity(body: Any) -> Identity | None:
    if body == "Not authenticated.":  # It comes with status 200.
        return None
    try:
        site, base_url = body["site"], body["urls"]["base"].rstrip("/")
        return Identity(str(site["id"]), site["name"], body["user"]["username"], base_url)
    except (KeyError, TypeError):
        raise Unavailable("Eloqua's answer to GET /id names no site") from None


def _secret(header: str) -> str:
    return header.partition(" ")[2]


def _on_the_way(ask_id: Callable[[], T]) -> T:
    """Ask /id in the midst of another call, whose caller must not take a 404 for its own."""
    try:
        return ask_id()
    except (AnswerLost, Refused) as error:
        raise Unavailable(error.summary, error.detail, status=error.status) from None
