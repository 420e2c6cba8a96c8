"""OAuth 2.0 codes and tokens. Their lifetimes are real ones, whatever the time scale."""

import secrets
import threading
import time
from dataclasses import dataclass, field

from elqrelay_tools.simulators.eloqua.times import DAY, HOUR

CODE_SECONDS = 60
ACCESS_SECONDS = 8 * HOUR
REFRESH_SECONDS = 365 * DAY


@dataclass(eq=False)
class Grant:
    site: str
    access_token: str = field(default_factory=secrets.token_urlsafe)
    refresh_token: str = field(default_factory=secrets.token_urlsafe)
    issued_at: float = field(default_factory=time.time)
    expired: bool = False
    revoked: bool = False
    used: bool = False
    successor: "Grant | None" = None

    def answer(self) -> dict[str, object]:
        return {
            "access_token": self.access_token,
            "token_type": "bearer",
            "expires_in": ACCESS_SECONDS,
            "refresh_token": self.refresh_token,
        }


class Tokens:
    def __init__(self) -> None:
        self._lock = threading.RLock()
        self._codes: dict[str, tuple[str, str, float]] = {}
        self._by_access: dict[str, Grant] = {}
        self._by_refresh: dict[str, Grant] = {}

    def code(self, site: str, redirect_uri: str) -> str:
        code = secrets.token_urlsafe()
        self._codes[code] = (site, redirect_uri, time.time() + CODE_SECONDS)
        return code

    def exchange(self, code: str, redirect_uri: object) -> Grant | None:
        site, expected, deadline = self._codes.pop(code, ("", "", 0))
        return self.issue(site) if redirect_uri == expected and time.time() < deadline else None

    def issue(self, site: str) -> Grant:
        grant = Grant(site)
        with self._lock:
            self._by_access[grant.access_token] = self._by_refresh[grant.refresh_token] = grant
        return grant

    def refresh(self, refresh_token: str, *, keep_old_access: bool) -> Grant | None:
        with self._lock:
            old = self._by_refresh.get(refresh_token)
            if not old or old.revoked or time.time() > old.issued_at + REFRESH_SECONDS:
                return None
            if old.successor:
                # This is how a caller recovers from a refresh whose answer it never saw.
                return None if old.successor.used else old.successor
            old.successor, old.used = self.issue(old.site), True
            old.expired |= not keep_old_access
            return old.successor

    def use(self, access_token: str) -> str | None:
        """The site that a live access token belongs to."""
        with self._lock:
            grant = self._by_access.get(access_token)
            if not grant or grant.expired or time.time() > grant.issued_at + ACCESS_SECONDS:
                return None
            grant.used = True
            return grant.site

    def owner(self, refresh_token: str) -> str | None:
        grant = self._by_refresh.get(refresh_token)
        return grant.site if grant else None

    def end(self, site: str, *, revoke: bool) -> None:
        with self._lock:
            for grant in self._by_access.values():
                if grant.site == site:
                    grant.expired = True
                    grant.revoked |= revoke
