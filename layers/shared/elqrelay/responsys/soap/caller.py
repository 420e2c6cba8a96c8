"""SOAP calls on the account's one shared session."""

import re
from array import array
from collections.abc import Callable, Mapping
from contextlib import nullcontext, suppress
from functools import wraps
from inspect import signature
from typing import Any, Self, TypeVar, cast
from xml.etree.ElementTree import Element

from requests import Response

from elqrelay.errors import Refused, Unavailable, VendorError
from elqrelay.http import harmless
from elqrelay.responsys.connection import Connection, Hook, check_size
from elqrelay.responsys.faults import BY_CODE, fault, reading
from elqrelay.responsys.screening import NOT_XML
from elqrelay.responsys.sessions import Session
from elqrelay.responsys.soap import codec
from elqrelay.responsys.soap.types import ContentLibraryItem, LoginResult, ServerAuthResult

PATH = "/webservices/services/ResponsysWSService"
Stub = TypeVar("Stub", bound=Callable[..., Any])


def operation(stub: Stub) -> Stub:
    """Implements a method from its signature, whose names and order are those of the schema."""
    name, parameters = codec.wire_name(stub.__name__), signature(stub)
    only_reads = name.startswith(("does", "get", "list", "retrieve"))

    @wraps(stub)
    def call(self: "Caller", *args: Any, **kwargs: Any) -> Any:
        bound = parameters.bind(self, *args, **kwargs)
        bound.apply_defaults()
        del bound.arguments["self"]
        with harmless() if only_reads else nullcontext():
            return self._call(name, bound.arguments, parameters.return_annotation)

    return cast(Stub, call)


class Caller:
    def __init__(self, connection: Connection, before_send: Hook | None = None) -> None:
        self._connection = connection
        self._before_send = before_send

    def announcing(self, before_send: Hook) -> Self:
        """The same service, calling `before_send` just before each request, logins aside."""
        return type(self)(self._connection, before_send)

    def check(self) -> None:
        """Log in, by password or certificate, unless there is a live session."""
        self._connection.session("soap", self._log_in)

    def logout(self, *, session: Session | None = None) -> None:
        """End `session`, or else the current one. It never fails, since a session lapses anyway."""

        def none() -> Session:
            raise Unavailable("There is no session")

        with suppress(VendorError):
            session = session or self._connection.sessions.get("soap", none)
            self._connection.gate("logout")
            self._post(
                "logout", _with_session("logout", {}, session), session.cookie, session.token
            )

    def _call(self, name: str, arguments: Mapping[str, Any], returns: Any) -> Any:
        # A call that cannot be written must fail before `before_send` marks it as under way.
        check_size(codec.envelope(name, arguments, {}))

        def send(session: Session) -> Any:
            request = _with_session(name, arguments, session)
            return _result(name, self._post(name, request, session.cookie, session.token), returns)

        return self._connection.call("soap", self._log_in, name, send, self._before_send)

    def _log_in(self) -> Session:
        account = self._connection.account
        if account.password:
            if NOT_XML.search(account.user + account.password):
                raise Refused("The user name or password holds a control character")
            credentials = {"username": account.user, "password": account.password}
            result, cookie = self._authenticate("login", credentials, LoginResult)
        else:
            result, cookie = self._exchange_challenges()
        with reading("login"):
            return self._connection.new_session(result.session_id, account.host("soap"), cookie)

    def _exchange_challenges(self) -> tuple[Any, str]:
        from elqrelay.responsys.certificates import Handshake

        account = self._connection.account
        handshake = Handshake(account.private_key, account.server_certificate)
        opening = {"username": account.user, "client_challenge": _signed_bytes(handshake.challenge)}
        server, cookie = self._authenticate("authenticateServer", opening, ServerAuthResult)
        proof = handshake.answer(
            bytes(byte % 256 for byte in server.encrypted_client_challenge),
            bytes(byte % 256 for byte in server.server_challenge),
        )
        return self._authenticate(
            "loginWithCertificate",
            {"encrypted_server_challenge": _signed_bytes(proof)},
            LoginResult,
            {"AuthSessionHeader": {"auth_session_id": server.auth_session_id}},
            cookie,
        )

    def _authenticate(
        self,
        name: str,
        arguments: Mapping[str, Any],
        returns: type,
        header: Mapping[str, Any] | None = None,
        cookie: str = "",
    ) -> tuple[Any, str]:
        self._connection.gate("login")
        response = self._post(name, codec.envelope(name, arguments, header or {}), cookie, None)
        fresh = re.search(r"\bJSESSIONID=[^;,\s]+", response.headers.get("Set-Cookie", ""))
        return _result(name, response, returns), fresh[0] if fresh else cookie

    def _post(self, name: str, request: bytes, cookie: str, token: str | None) -> Response:
        headers = {"Content-Type": "text/xml; charset=UTF-8", "SOAPAction": '""'}
        response = self._connection.http.request(
            "POST",
            self._connection.account.host("soap") + PATH,
            headers=headers | ({"Cookie": cookie} if cookie else {}),
            body=request,
        )
        if response.status_code == 200:
            return response
        try:
            code, detail, otherwise = _read_fault(codec.body(response.content))
        except ValueError:
            code, detail, otherwise = "", "", None
        detail = self._connection.redact(detail, token)
        raise fault(name, response.status_code, code, detail, otherwise=otherwise)


def _with_session(name: str, arguments: Mapping[str, Any], session: Session) -> bytes:
    return codec.envelope(name, arguments, {"SessionHeader": {"session_id": session.token}})


def _signed_bytes(data: bytes) -> list[int]:
    """The schema's bytes are Java's, from -128 to 127."""
    return array("b", data).tolist()


def _result(name: str, response: Response, returns: Any) -> Any:
    with reading(name):
        answer = codec.body(response.content)
        if not answer.tag.endswith(f"{name}Response"):
            raise ValueError("not the answer to this call")
        # This is the one answer that has several parts instead of one result.
        return codec.read([answer] if returns is ContentLibraryItem else list(answer), returns)


def _read_fault(element: Element) -> tuple[str, str, type[VendorError] | None]:
    """Every fault is an HTTP 500, so only its content can show that the call was declined."""
    text, code, message = (
        (element.findtext(f".//{{*}}{tag}") or "").strip()
        for tag in ("faultstring", "exceptionCode", "exceptionMessage")
    )
    declined = bool(code) or (element.findtext("{*}faultcode") or "").endswith(":Client")
    # Codes that the schema lacks, throttling among them, arrive as text.
    if text in BY_CODE or not code:
        code = text
    if "MAX_CONCURRENT_SESSIONS_EXCEEDED" in text + message:
        code = "MAX_CONCURRENT_SESSIONS_EXCEEDED"
    return code, message or text, Refused if declined else None
