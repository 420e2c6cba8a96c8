"""Authenticated JSON calls, to the standard and the asynchronous REST API alike."""

import json
import zlib
from base64 import urlsafe_b64decode, urlsafe_b64encode
from collections.abc import Mapping
from contextlib import suppress
from typing import Any
from urllib.parse import quote

from requests import Response

from elqrelay.errors import NotFound
from elqrelay.responsys.connection import Connection, Hook, check_size
from elqrelay.responsys.faults import fault, reading
from elqrelay.responsys.functions import ROUTES
from elqrelay.responsys.sessions import Session

# A full report of 10,000 rows is about 10 MB.
MAX_UNZIPPED_BYTES = 100_000_000


class Rest:
    def __init__(self, connection: Connection) -> None:
        self._connection = connection

    def check(self) -> None:
        self._connection.session("rest", self._log_in)

    def call(
        self,
        function: str,
        *names: str,
        body: object = None,
        params: Mapping[str, str | int] | None = None,
        headers: Mapping[str, str] | None = None,
        before_send: Hook | None = None,
    ) -> Any:
        """Call `function`, with `names` in the gaps of its path, and return the parsed answer."""
        verb, route = ROUTES[function]
        path = route.format(*map(_segment, names))
        # Responsys wants non-ASCII escaped, as json does by default.
        data = None if body is None else check_size(json.dumps(body).encode())

        def send(session: Session) -> Any:
            ours = {"Authorization": session.token, "Content-Type": "application/json"}
            response = self._connection.http.request(
                verb,
                session.endpoint + path,
                headers={**ours, **(headers or {})},
                params=params,
                body=data,
            )
            return self._read(function, response, session.token)

        return self._connection.call("rest", self._log_in, function, send, before_send)

    def _log_in(self) -> Session:
        account = self._connection.account
        with reading("login"):
            if account.password:
                answer = self._authenticate(None, auth_type="password", password=account.password)
            else:
                answer = self._exchange_challenges()
            return self._connection.new_session(answer["authToken"], answer["endPoint"])

    def _exchange_challenges(self) -> Any:
        from elqrelay.responsys.certificates import Handshake

        account = self._connection.account
        handshake = Handshake(account.private_key, account.server_certificate)
        server = self._authenticate(
            None, auth_type="server", client_challenge=_encode(handshake.challenge)
        )
        proof = handshake.answer(
            _decode(server["clientChallenge"]), _decode(server["serverChallenge"])
        )
        return self._authenticate(
            server["authToken"].strip(), auth_type="client", server_challenge=_encode(proof)
        )

    def _authenticate(self, token: str | None, **form: str) -> Any:
        account = self._connection.account
        self._connection.gate("login")
        response = self._connection.http.request(
            "POST",
            account.host("rest") + ROUTES["login"][1],
            headers={"Authorization": token} if token else None,
            body={"user_name": account.user, **form},
        )
        return self._read("login", response, token)

    def _read(self, function: str, response: Response, token: str | None) -> Any:
        answer: Any = None
        if 200 <= response.status_code < 300:
            with reading(function):
                answer = json.loads(_unzip(response.content))
            # The reporting API gives its errors the status 200.
            if not (isinstance(answer, dict) and answer.get("errorCode")):
                return answer
        else:
            with suppress(ValueError):  # A gateway answers with a page of its own.
                answer = response.json()
        error = answer if isinstance(answer, dict) else {}
        raise fault(
            function,
            response.status_code,
            str(error.get("errorCode")),
            self._connection.redact(explain(error), token),
            correlation=response.headers.get("X-CorrelationID", ""),
        )


def explain(error: Mapping[str, Any]) -> str:
    return str(error.get("detail") or error.get("title") or "").strip()


def _segment(name: str) -> str:
    # Dots cannot be escaped, and would lead to another path.
    if name.strip() in ("", ".", ".."):
        raise NotFound("Nothing in Responsys has such a name", repr(name))
    return quote(name, safe="")


def _unzip(content: bytes) -> bytes:
    # Reports are gzipped under a header of Oracle's own, which HTTP libraries do not act on.
    if not content.startswith(b"\x1f\x8b"):
        return content
    try:
        return zlib.decompressobj(wbits=31).decompress(content, MAX_UNZIPPED_BYTES)
    except zlib.error:
        raise ValueError("not gzip") from None


def _encode(challenge: bytes) -> str:
    return urlsafe_b64encode(challenge).decode().rstrip("=")


def _decode(text: str) -> bytes:
    return urlsafe_b64decode(text.strip() + "==")
