"""An install's Responsys client, on the session and allowance that all workers share."""

import hmac
import json
import time
from collections.abc import Callable
from dataclasses import asdict
from enum import Enum
from functools import cache, partial
from hashlib import sha256

from elqrelay.errors import NotAuthorised, Throttled, Unavailable, VendorError
from elqrelay.http import Http
from elqrelay.responsys import Account, Responsys, Session, default_limit
from elqrelay.store import Store
from elqrelay.store.environment import DAY
from elqrelay.store.formats import build
from elqrelay.store.installs import Install
from elqrelay.store.refusals import Refusal
from elqrelay.store.vault import Credential, Secret, require
from elqrelay.telemetry import count

ACCOUNT = "responsys"
KINDS = ("rest", "soap")
WINDOW = 60
NOT_CONNECTED = "No Responsys account is connected: open the app's configure page and connect one"
RECONNECT = "Connect the account again"


class Share(Enum):
    """How much of a minute's allowance some work may use. The rest is kept for more urgent work."""

    BULK = 0.98
    SMALL = 0.99
    URGENT = 1.0


def client(
    store: Store, install: Install | None, http: Http, allowed: Callable[[int], int]
) -> Responsys:
    """`allowed` says how many calls of a function's limit this client may use."""
    if install is None:
        raise NotAuthorised(NOT_CONNECTED)
    stored = require(store.vault.get(install.id, ACCOUNT), NOT_CONNECTED)
    account = build(Account, store.vault.read(stored))

    allowance_for = cache(partial(store.allowances.of, _name(account), window=WINDOW))

    def gate(function: str) -> None:
        limit = install.responsys_limits.get(function) or default_limit(function)
        if wait := allowance_for(function).take(max(1, allowed(limit))):
            raise Throttled("This minute's Responsys allowance is spent", retry_after=wait)

    sessions = _SharedSessions(
        store, stored, account, lambda aged: shared.soap.logout(session=aged)
    )
    shared: Responsys = Responsys(account, sessions=sessions, gate=gate, http=http)
    return shared


def stored_account(store: Store, install: str) -> Account | None:
    stored = store.vault.get(install, ACCOUNT)
    return build(Account, store.vault.read(stored)) if stored else None


def connect(store: Store, install: Install, account: Account, http: Http) -> None:
    """Check an account with a login of its own, and only then store it."""
    sessions = _FirstSessions()
    responsys = Responsys(account, sessions=sessions, http=http)
    responsys.check()
    limits = responsys.limits()
    owner = _owner(store, account)
    replaced = store.vault.get(owner, "soap") if "soap" in sessions.made else None
    for kind, session in sessions.made.items():
        store.vault.save(owner, kind, asdict(session), expires=int(time.time()) + DAY)
    if replaced and replaced.sealed:
        responsys.soap.logout(session=build(Session, store.vault.read(replaced)))
    for kind in KINDS:
        store.refusals.delete(owner, kind)
    store.vault.save(install.id, ACCOUNT, asdict(account))
    store.installs.update(
        install,
        responsys_url=account.login_url,
        responsys_user=account.user,
        responsys_api=account.api,
        responsys_limits=limits,
    )


def end_sessions(store: Store, install: str) -> None:
    if account := stored_account(store, install):
        for kind in KINDS:
            store.vault.delete(_owner(store, account), kind)
            store.refusals.delete(_owner(store, account), kind)


def _name(account: Account) -> str:
    """Responsys counts calls by account, so installs that use the same one share its allowance."""
    name = f"{account.host('rest')} {account.user}".lower()
    return f"account#{sha256(name.encode()).hexdigest()}"


def _owner(store: Store, account: Account) -> str:
    """Sessions and refusals are shared only among equal credentials.

    This key is stored in the clear, so it is keyed: the table alone must not confirm a guess.
    """
    login = [_name(account), account.password, account.private_key, account.server_certificate]
    key = next(iter(store.client_secret.values()), "")
    return f"login#{hmac.new(key.encode(), json.dumps(login).encode(), sha256).hexdigest()}"


class _FirstSessions:
    def __init__(self) -> None:
        self.made: dict[str, Session] = {}

    def get(
        self, kind: str, login: Callable[[], Session], *, refused: Session | None = None
    ) -> Session:
        if self.made.get(kind) in (None, refused):
            self.made[kind] = login()
        return self.made[kind]


class _SharedSessions:
    def __init__(
        self, store: Store, stored: Credential, account: Account, log_out: Callable[[Session], None]
    ) -> None:
        self._store = store
        self._stored = stored
        self._owner = _owner(store, account)
        self._main_kind = "soap" if account.api == "soap" else "rest"
        self._log_out = log_out
        self._held: dict[str, Secret] = {}

    def get(
        self, kind: str, login: Callable[[], Session], *, refused: Session | None = None
    ) -> Session:
        def usable(session: Secret) -> bool:
            return session["expires_at"] > time.time() and build(Session, session) != refused

        def renew(old: Credential) -> Secret:
            self._check_credentials(kind)
            # An account may have only a few SOAP sessions, and an aged one is still open.
            aged = (
                build(Session, self._store.vault.read(old))
                if kind == "soap" and old.sealed
                else None
            )
            if aged and aged != refused:
                self._log_out(aged)
            return self._log_in(kind, login)

        if kind not in self._held or not usable(self._held[kind]):
            vault = self._store.vault
            self._held[kind] = vault.shared(self._owner, kind, usable=usable, renew=renew)
        return build(Session, self._held[kind])

    def _check_credentials(self, kind: str) -> None:
        """Repeated failures lock the account, so look for one that another worker has met."""
        current = require(self._store.vault.get(self._stored.owner, ACCOUNT), NOT_CONNECTED)
        if current.revision != self._stored.revision:
            raise Throttled("The Responsys account has just been changed", retry_after=1)
        if not (refusal := self._store.refusals.get(self._owner, kind)):
            return
        if refusal.until:
            wait = (refusal.until - time.time()) / self._store.env.time_scale
            raise Unavailable(refusal.summary, code=refusal.code, retry_after=max(1, wait))
        self._stop_install(kind, refusal.summary, refusal.code)
        raise NotAuthorised(f"{refusal.summary}. {RECONNECT}", code=refusal.code)

    def _log_in(self, kind: str, login: Callable[[], Session]) -> Secret:
        try:
            return asdict(login())
        except Unavailable as error:
            if error.code and error.retry_after:  # Responsys wants logins to pause
                until = time.time() + self._store.env.scaled(error.retry_after)
                self._remember(kind, error, until)
            raise
        except NotAuthorised as error:
            for each in KINDS if "PASSWORD" in error.code else [kind]:
                self._remember(each, error)
            self._stop_install(kind, error.summary, error.code)
            raise

    def _remember(self, kind: str, error: VendorError, until: float = 0) -> None:
        self._store.refusals.save(
            Refusal(
                owner=self._owner, api=kind, summary=error.summary, code=error.code, until=until
            )
        )

    def _stop_install(self, kind: str, summary: str, code: str) -> None:
        # A SOAP account uses REST only for look-ups, and can send without being let in there.
        if kind == self._main_kind or "PASSWORD" in code:
            self._store.vault.flag(self._stored, f"{summary}. {RECONNECT}")
            count("CredentialsLost")
