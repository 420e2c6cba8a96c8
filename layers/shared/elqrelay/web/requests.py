"""HTTP API events as requests, and the answers to them."""

import json
import re
from base64 import b64decode
from functools import cached_property
from hashlib import sha256
from typing import Any

from elqrelay import bodies
from elqrelay.telemetry import Event
from elqrelay.web.signature import parse_query

Response = dict[str, Any]


class HttpError(Exception):
    def __init__(self, status: int, message: str) -> None:
        super().__init__(message)
        self.status = status


class Request:
    def __init__(self, event: Event, public_url: str) -> None:
        self.method: str = event["requestContext"]["http"]["method"]
        self.route: str = event["routeKey"].partition(" ")[2]
        self.path: str = event["rawPath"]
        self.path_parameters: dict[str, str] = event.get("pathParameters") or {}
        self.parameters = parse_query(event.get("rawQueryString", ""))
        # The event lacks a custom domain's path prefix, so the address has to be configured.
        self.host_url = f"https://{event['requestContext']['domainName']}"
        self.base_url = public_url.rstrip("/") or self.host_url
        self.install = ""  # for a signed call, the id under which its install's data is kept
        self._event = event

    @cached_property
    def query(self) -> dict[str, str]:
        """Without the template parameters that Eloqua left empty or unfilled."""
        return {n: value for n, value in self.parameters if not re.fullmatch(r"(\{\w+\})?", value)}

    @cached_property
    def body(self) -> bytes:
        text: str = self._event.get("body") or ""
        return (
            b64decode(text) if self._event.get("isBase64Encoded") else text.encode(errors="replace")
        )

    @cached_property
    def digest(self) -> str:
        return sha256(self.body).hexdigest()

    def id(self, name: str) -> str:
        return bodies.identifier(self.query, name)

    def number(self, name: str) -> str:
        if not re.fullmatch(r"[1-9][0-9]{0,18}", self.query.get(name, "")):
            raise bodies.Malformed(f"{name} is missing, or is not a whole number above zero")
        return self.query[name]


def respond(status: int, body: str = "", content_type: str = "", **headers: str) -> Response:
    named = {name.replace("_", "-"): value for name, value in headers.items()}
    always = {"cache-control": "no-store", "x-content-type-options": "nosniff"}
    typed = {"content-type": f"{content_type}; charset=utf-8"} if content_type else {}
    return {"statusCode": status, "headers": always | typed | named, "body": body}


def as_json(value: object, status: int = 200) -> Response:
    return respond(status, json.dumps(value), "application/json")


def redirect(url: str) -> Response:
    return respond(302, location=url, referrer_policy="no-referrer")
