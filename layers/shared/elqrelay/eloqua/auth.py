"""The ways to prove to Eloqua who is calling."""

import json
import threading
import time
from base64 import b64encode
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Protocol
from urllib.parse import urlencode

from elqrelay.eloqua.answers import error_code, explanation, failure, parse
from elqrelay.errors import AnswerLost, NotAuthorised, Refused, Unavailable
from elqrelay.http import Http, redact

LOGIN_URL = "https://login.eloqua.com"
RENEW_EARLY = 60.0


class Credentials(Protocol):
    def header(self) -> str:
        """The value of the Authorization header."""

    def renew(self, refused: str) -> None:
        """Replace the header that Eloqua refused, or raise `NotAuthorised`."""


@dataclass(frozen=True)
class Tokens:
    access: str = field(repr=False)
    refresh: str = field(repr=False)
    expires_at: float


def _basic(user: str, password: str) -> str:
    return "Basic " + b64encode(f"{user}:{password}".encode()).decode()


class BasicAuth:
    def __init__(self, site: str, user: str, password: str) -> None:
        self._header = _basic(f"{site}\\{user}", password)

    def header(self) -> str:
        return self._header

    def renew(self, refused: str) -> None:
        raise NotAuthorised("Eloqua refused the site name, user name or password")


class OAuthApp:
    """An app's side of the OAuth 2.0 authorization code flow. Each method makes one attempt."""

    def __init__(
        self,
        client_id: str,
        client_secret: str,
        redirect_uri: str,
        login_url: str = LOGIN_URL,
        http: Http | None = None,
    ) -> None:
        self.client_id = client_id
        self.redirect_uri = redirect_uri
        self.login_url = login_url.rstrip("/")
        self._secret = client_secret
        self._http = http or Http()

    def authorize_url(self, state: str) -> str:
        query = {
            "response_type": "code",
            "client_id": self.client_id,
            "redirect_uri": self.redirect_uri,
            "scope": "full",
            "state": state,
        }
        return f"{self.login_url}/auth/oauth2/authorize?{urlencode(query)}"

    def exchange(self, code: str) -> Tokens:
        return self._grant(code, {"grant_type": "authorization_code", "code": code})

    def refresh(self, refresh_token: str) -> Tokens:
        """Save the result before using it: the old refresh token dies when it is used.

        After `AnswerLost`, call again with the same token, and Eloqua repeats its answer.
        """
        grant = {"grant_type": "refresh_token", "refresh_token": refresh_token, "scope": "full"}
        return self._grant(refresh_token, grant)

    def _grant(self, secret: str, grant: dict[str, str]) -> Tokens:
        call, asked_at = "the token request", time.time()
        header = _basic(self.client_id, self._secret)
        secrets = (secret, self._secret, header.removeprefix("Basic "))
        response = self._http.request(
            "POST",
            f"{self.login_url}/auth/oauth2/token",
            headers={"Authorization": header, "Content-Type": "application/json"},
            body=json.dumps(grant | {"redirect_uri": self.redirect_uri}).encode(),
        )
        status = response.status_code
        if status in (400, 401):
            detail = redact(explanation(response), secrets)
            code = redact(error_code(response), secrets)
            raise NotAuthorised("Eloqua refused the grant", detail, status=status, code=code)
        if status != 200:
            error = failure(response, call, secrets)
            if isinstance(error, Refused):
                # A proxy's 403 or a maintenance redirect says nothing about the grant.
                raise Unavailable(error.summary, error.detail, status=status)
            raise error
        try:
            body = parse(response, call)
            expires_at = asked_at + float(body["expires_in"])
            return Tokens(body["access_token"], body["refresh_token"], expires_at)
        except (KeyError, TypeError, ValueError):
            raise AnswerLost(f"Eloqua's answer to {call} has no tokens") from None


class OAuth:
    """Tokens kept in memory and shared by threads. `on_refresh` saves each new pair."""

    def __init__(
        self, app: OAuthApp, tokens: Tokens, on_refresh: Callable[[Tokens], None] | None = None
    ) -> None:
        self.tokens = tokens
        self._app = app
        self._on_refresh = on_refresh
        self._lock = threading.Lock()

    def header(self) -> str:
        with self._lock:
            if self.tokens.expires_at - RENEW_EARLY < time.time():
                self._refresh()
            return f"Bearer {self.tokens.access}"

    def renew(self, refused: str) -> None:
        with self._lock:
            if refused == f"Bearer {self.tokens.access}":
                self._refresh()

    def _refresh(self) -> None:
        tokens = self._app.refresh(self.tokens.refresh)
        # If saving fails, the new pair stays unused, and so the old refresh token still works.
        if self._on_refresh:
            self._on_refresh(tokens)
        self.tokens = tokens
