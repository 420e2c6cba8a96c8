"""What REST and SOAP share: the session, the gate, and never logging in twice with bad keys."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from time import time
from typing import TypeVar

from elqrelay.errors import NotAuthorised, NotFound, Refused
from elqrelay.http import Http, harmless, redact
from elqrelay.responsys.account import Account
from elqrelay.responsys.faults import SessionRefused
from elqrelay.responsys.sessions import Session, Sessions

T = TypeVar("T")
Hook = Callable[[], None]

MAX_BODY_BYTES = 10_000_000
# Responsys gives two hours. The margin keeps a session from ending in mid-call.
SESSION_SECONDS = 115 * 60


@dataclass
class Connection:
    account: Account
    sessions: Sessions
    gate: Callable[[str], None]
    http: Http
    _locked_out: NotAuthorised | None = None

    def session(
        self, kind: str, login: Callable[[], Session], refused: Session | None = None
    ) -> Session:
        return self.sessions.get(kind, lambda: self._log_in(login), refused=refused)

    def call(
        self,
        kind: str,
        login: Callable[[], Session],
        function: str,
        send: Callable[[Session], T],
        before_send: Hook | None = None,
    ) -> T:
        """Run `send` with a session, and once more with a new one if that session is refused."""

        def prepare(refused: Session | None) -> Session:
            session = self.session(kind, login, refused)
            self.gate(function)
            if before_send:
                before_send()
            return session

        session = prepare(None)
        with suppress(SessionRefused):
            return send(session)
        return send(prepare(session))

    def new_session(self, token: str, endpoint: str, cookie: str = "") -> Session:
        token = token.strip()
        if not (token and token.isascii() and token.isprintable()):
            raise ValueError("not a token")
        endpoint = self.http.hosts.check(endpoint.strip().rstrip("/"))
        return Session(token, endpoint, int(time()) + SESSION_SECONDS, cookie)

    def redact(self, text: str, token: str | None) -> str:
        # The limit leaves room for a message that names every row of a call.
        return redact(text, (self.account.password, token), limit=20_000).strip()

    def _log_in(self, login: Callable[[], Session]) -> Session:
        # Repeated failures lock the account, so the first one is remembered.
        if self._locked_out is None:
            try:
                with harmless():
                    return login()
            except NotAuthorised as error:
                self._locked_out = error
            except NotFound as error:
                # No credentials were judged, and the host may serve the other API.
                raise NotAuthorised(f"{error.summary}: check the login URL") from None
            except (Refused, SessionRefused) as error:
                self._locked_out = NotAuthorised(
                    error.summary, error.detail, status=error.status, code=error.code
                )
        raise self._locked_out.with_traceback(None)


def check_size(body: bytes) -> bytes:
    if len(body) > MAX_BODY_BYTES:
        raise Refused("The call is larger than the 10 MB that Responsys takes: send fewer rows")
    return body
