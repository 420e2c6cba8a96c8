"""Eloqua's OAuth 1.0a call signatures. They cover the method and URL, but not the body."""

import hmac
import time
from base64 import b64encode
from collections.abc import Iterable, Mapping, Sequence
from secrets import randbelow
from urllib.parse import quote, unquote, unquote_plus, urlencode, urlsplit

Parameters = Sequence[tuple[str, str]]


def parse_query(query: str) -> list[tuple[str, str]]:
    pairs = (part.partition("=") for part in query.split("&") if part)
    return [
        # A plus sign is a space, except in the signature, where it can arrive unescaped.
        (unquote_plus(name), unquote(value) if name == "oauth_signature" else unquote_plus(value))
        for name, _, value in pairs
    ]


def is_signed(method: str, url: str, parameters: Parameters, secrets: Iterable[str]) -> bool:
    """Oracle's example sorts names ignoring case, and RFC 5849 by their bytes. Either will do."""
    given = dict(parameters).get("oauth_signature", "").encode()
    pairs = sorted(_escaped(parameters))
    orders = (pairs, sorted(pairs, key=lambda pair: pair[0].lower()))
    return any(
        hmac.compare_digest(given, _signature(method, url, order, secret).encode())
        for secret in secrets
        for order in orders
    )


def sign(method: str, url: str, query: Mapping[str, str], client_id: str, secret: str) -> str:
    """The query string with which Eloqua would call this URL now."""
    parameters = [
        *query.items(),
        ("oauth_consumer_key", client_id),
        ("oauth_nonce", str(randbelow(10**15))),
        ("oauth_signature_method", "HMAC-SHA1"),
        ("oauth_timestamp", str(int(time.time()))),
        ("oauth_version", "1.0"),
    ]
    signature = _signature(method, url, sorted(_escaped(parameters)), secret)
    return urlencode([*parameters, ("oauth_signature", signature)])


def _escaped(parameters: Parameters) -> list[tuple[str, str]]:
    return [(_escape(n), _escape(value)) for n, value in parameters if n != "oauth_signature"]


def _signature(method: str, url: str, ordered: Parameters, secret: str) -> str:
    parts = urlsplit(url)
    host = parts.netloc.lower().removesuffix({"http": ":80", "https": ":443"}[parts.scheme])
    query = "&".join(f"{name}={value}" for name, value in ordered)
    base = "&".join(map(_escape, (method, f"{parts.scheme}://{host}{parts.path}", query)))
    return b64encode(hmac.digest(f"{_escape(secret)}&".encode(), base.encode(), "sha1")).decode()


def _escape(text: str) -> str:
    return quote(text, safe="", errors="replace")
