"""An install's Eloqua client, on tokens that all workers share."""

import time
from dataclasses import asdict

from elqrelay.eloqua import Eloqua, OAuthApp, Tokens
from elqrelay.errors import NotAuthorised, Unavailable
from elqrelay.http import Http
from elqrelay.installs import grants
from elqrelay.store import Store
from elqrelay.store.allowances import Allowance
from elqrelay.store.formats import build
from elqrelay.store.installs import Install
from elqrelay.store.vault import ELOQUA_TOKENS, Credential, Secret, require
from elqrelay.telemetry import count

NOT_AUTHORISED = "The app is not authorised in Eloqua: open its configure page and authorise it"

HOURLY_SYNCS = {"syncActions": 4_000, "imports": 2_000, "exports": 2_000}
PACING_WINDOW = 120  # seconds; any hour touches at most 31 of these


def client(store: Store, install: Install | None, http: Http, *, attempts: int = 1) -> Eloqua:
    if install is None:
        raise NotAuthorised(NOT_AUTHORISED)
    return Eloqua(
        SharedTokens(store, install, http),
        login_url=store.env.eloqua_login_url,
        base_url=install.base_url,
        on_move=lambda base_url: store.installs.update(install, base_url=base_url),
        http=http,
        attempts=attempts,
    )


def sync_allowance(store: Store, install: str, kind: str) -> tuple[Allowance, int]:
    """The allowance for one kind of sync, and its limit."""
    return store.allowances.of(install, kind, window=PACING_WINDOW), HOURLY_SYNCS[kind] // 31


def oauth_apps(store: Store, redirect_uri: str, http: Http) -> list[OAuthApp]:
    """One for each client secret in force, the current one first."""
    env, secrets = store.env, store.client_secret.values(max_age=0)
    return [OAuthApp(env.client_id, s, redirect_uri, env.eloqua_login_url, http) for s in secrets]


class SharedTokens:
    def __init__(self, store: Store, install: Install, http: Http) -> None:
        self._store = store
        self._install = install
        self._http = http
        self._tokens: Tokens | None = None

    def header(self) -> str:
        if self._tokens is None or self._tokens.expires_at < time.time():
            self._tokens = self._shared(refused="")
        return f"Bearer {self._tokens.access}"

    def renew(self, refused: str) -> None:
        self._tokens = self._shared(refused.removeprefix("Bearer "))

    def _shared(self, refused: str) -> Tokens:
        def usable(tokens: Secret) -> bool:
            return bool(tokens["access"] != refused and tokens["expires_at"] > time.time() + 5)

        vault, install = self._store.vault, self._install.id
        return build(
            Tokens, vault.shared(install, ELOQUA_TOKENS, usable=usable, renew=self._refresh)
        )

    def _refresh(self, stored: Credential) -> Secret:
        vault = self._store.vault
        token = vault.read(require(stored, NOT_AUTHORISED))["refresh"]
        apps = oauth_apps(self._store, self._install.redirect_uri, self._http)
        try:
            return asdict(grants.ask(apps, lambda app: app.refresh(token))[1])
        except NotAuthorised as error:
            problem = grants.explain(error) if error.code in grants.ADVICE else NOT_AUTHORISED
        if not apps or not vault.flag(stored, problem):
            raise Unavailable("The app's credentials changed during a refresh", retry_after=2)
        count("CredentialsLost")
        raise NotAuthorised(problem)
