"""Who may call: the password, the lockout, and the tokens issued."""

import secrets
import time
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from .certificates import Certificates, KeyPairs
from .errors import Refusal
from .traffic import Traffic

LIFETIME = 2 * 3600
NOT_A_TOKEN = "Not a valid authentication token"

Purpose = Literal["token", "session", "challenge"]


@dataclass(slots=True)
class Grant:
    """A REST token, a SOAP session, or the first half of a certificate login."""

    purpose: Purpose
    id: str
    expires: float
    cookie: str = field(default_factory=lambda: secrets.token_hex(16).upper())
    challenge: bytes = field(default_factory=lambda: secrets.token_bytes(32))


class Access(Traffic):
    def __init__(
        self, user: str, password: str, time_scale: float, limits: Mapping[str, int]
    ) -> None:
        super().__init__(time_scale, limits)
        self.user = user
        self.password = password
        self.blocked: str | None = None  # the error code that every call then gets
        self.logins = 0
        self.failed_logins = 0
        self.refreshes = 0
        self.grants: dict[str, Grant] = {}
        self._failures_in_a_row = 0
        self._keys: KeyPairs | None = None

    @property
    def locked_out(self) -> bool:
        return self._failures_in_a_row >= self.behaviour.lockout_after

    def unlock(self) -> None:
        self._failures_in_a_row = 0

    def expire_tokens(self) -> None:
        """End every REST token and SOAP session."""
        with self.lock:
            for grant in self.grants.values():
                grant.expires = 0

    def log_in(self, password: str | None, purpose: Purpose) -> Grant:
        wrong = None if password == self.password else Refusal("INVALID_USER_NAME_PASSWORD")
        return self._let_in(wrong, purpose)

    def issue_certificates(self) -> Certificates:
        """Allow certificate logins with new key pairs, in place of any issued before."""
        self._keys = KeyPairs()
        return self._keys.for_client()

    def challenge(self, client_challenge: bytes) -> tuple[Grant, bytes]:
        """Start a certificate login: our challenge, and our answer to the client's."""
        answer = self._key_pairs().answer(client_challenge)
        return self._grant("challenge"), answer

    def log_in_with_certificate(self, id: str, answer: bytes, purpose: Purpose) -> Grant:
        grant = self.check(id, "challenge")
        grant.expires = 0
        if self._key_pairs().is_answer(answer, grant.challenge):
            return self._let_in(None, purpose)
        wrong = Refusal("AUTHENTICATION_FAILED", "Server challenges do not match")
        return self._let_in(wrong, purpose)

    @property
    def open_sessions(self) -> int:
        with self.lock:
            now = time.time()
            return sum(g.purpose == "session" and g.expires > now for g in self.grants.values())

    def refresh(self, token: str) -> Grant:
        old = self.check(token, "token")
        if self.behaviour.refresh_revokes_token:
            old.expires = 0
        self.refreshes += 1
        return self._grant("token")

    def check(self, id: str, purpose: Purpose) -> Grant:
        grant = self.grants[id]
        if grant.purpose != purpose:
            raise Refusal("INVALID_TOKEN", NOT_A_TOKEN)
        if time.time() >= grant.expires:
            raise Refusal(self.behaviour.expired_token, NOT_A_TOKEN)
        if self.blocked:
            raise Refusal(self.blocked)
        if purpose == "session":
            grant.expires = time.time() + LIFETIME * self.time_scale
        return grant

    def _key_pairs(self) -> KeyPairs:
        if not self._keys:
            raise Refusal("CLIENT_CERTIFICATE_NOT_FOUND", "The user has no certificate", 401)
        return self._keys

    def _let_in(self, wrong: Refusal | None, purpose: Purpose) -> Grant:
        if self.blocked or self.locked_out:
            self.failed_logins += 1
            raise Refusal(self.blocked or "PASSWORD_LOCKOUT")
        if wrong:
            self.failed_logins += 1
            self._failures_in_a_row += 1
            raise wrong
        self._failures_in_a_row = 0
        if purpose == "session" and self.open_sessions >= self.behaviour.max_sessions:
            detail = "The allowed number of concurrent sessions has been exceeded."
            raise Refusal("MAX_CONCURRENT_SESSIONS_EXCEEDED", detail)
        self.logins += 1
        return self._grant(purpose)

    def _grant(self, purpose: Purpose) -> Grant:
        grant = Grant(purpose, secrets.token_urlsafe(40), time.time() + LIFETIME * self.time_scale)
        self.grants[grant.id] = grant
        return grant
