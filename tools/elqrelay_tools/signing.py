"""Signs a sample HTTP event as Eloqua would sign that call now."""

from collections.abc import Mapping
from http import HTTPMethod
from typing import Any
from urllib.parse import quote

from elqrelay.web.signature import parse_query, sign
from elqrelay_tools.errors import CommandError


class SampleCall:
    """An HTTP API event, with `changes` made to its query. Any earlier signature is dropped."""

    def __init__(self, event: Mapping[str, Any], changes: Mapping[str, str]) -> None:
        match event:
            case {
                "rawPath": str(path),
                "rawQueryString": str(query),
                "requestContext": {"domainName": str(domain), "http": {"method": str(method)}},
            } if method in HTTPMethod.__members__:
                self._event, self._method, self._path = event, method, path
                self._host_url = f"https://{domain}"
                given = parse_query(query)
                self._query = {n: v for n, v in given if not n.startswith("oauth_")} | {**changes}
            case _:
                raise CommandError(
                    "Only an HTTP API event is signed: one with rawPath, rawQueryString, and "
                    "requestContext's domainName and http.method (such as POST). "
                    "Use any other event as it is"
                )

    def url(self, base_url: str, client_id: str, secret: str) -> str:
        url = base_url.rstrip("/") + quote(self._path)
        return f"{url}?{sign(self._method, url, self._query, client_id, secret)}"

    def event(self, client_id: str, secret: str) -> dict[str, Any]:
        """Signed for the event's own domain, which a handler accepts whatever its public URL."""
        query = sign(self._method, self._host_url + self._path, self._query, client_id, secret)
        parameters = dict(parse_query(query))
        return {**self._event, "rawQueryString": query, "queryStringParameters": parameters}
