"""Authorises an install with Eloqua, and erases one."""

from dataclasses import asdict

from elqrelay.eloqua import Eloqua, Identity, OAuth, OAuthApp, Tokens
from elqrelay.errors import NotAuthorised
from elqrelay.installs import eloqua_access, responsys_access
from elqrelay.installs.connections import WEB_TIMEOUT, vendor_http
from elqrelay.store import Store
from elqrelay.store.installs import Authorisation, Install
from elqrelay.store.vault import ELOQUA_TOKENS


class WrongSite(Exception):
    """The user authorised some other Eloqua site than the one that is installing."""


def begin(store: Store, authorisation: Authorisation, redirect_uri: str) -> str:
    """Returns the address at which the user grants access."""
    app = OAuthApp(store.env.client_id, "", redirect_uri, store.env.eloqua_login_url)
    return app.authorize_url(store.installs.begin(authorisation))


def complete(store: Store, authorisation: Authorisation, code: str, redirect_uri: str) -> None:
    http = vendor_http(store, WEB_TIMEOUT)
    app, tokens = _exchange(eloqua_access.oauth_apps(store, redirect_uri, http), code)
    credentials = OAuth(app, tokens)
    identity = Eloqua(
        credentials, login_url=store.env.eloqua_login_url, http=http, attempts=1
    ).identify()
    existing = store.installs.get(authorisation.install)
    if not _is_the_site(identity, authorisation, existing):
        raise WrongSite
    site = {**asdict(identity), "redirect_uri": redirect_uri}
    if existing:
        store.installs.update(existing, **site)
    else:
        store.installs.save(Install(id=authorisation.install, **site))
    store.vault.save(authorisation.install, ELOQUA_TOKENS, asdict(credentials.tokens))
    store.sync_runs.wake(authorisation.install)  # it ends when the credentials die


def uninstall(store: Store, install: str, deadline: float) -> None:
    """The sweep erases what there is no time for, and what workers write late."""
    store.installs.mark_uninstalled(install)
    erase(store, install, deadline)


def erase(store: Store, install: str, deadline: float) -> bool:
    """Credentials and steps go first, which stops all work. False means that time ran out."""
    responsys_access.end_sessions(store, install)
    for name in (responsys_access.ACCOUNT, ELOQUA_TOKENS):
        store.vault.delete(install, name)
    for instance in store.instances.of(install):
        store.instances.delete(instance)
    return store.installs.erase(install, deadline)


def _exchange(apps: list[OAuthApp], code: str) -> tuple[OAuthApp, Tokens]:
    for app in apps:
        try:
            return app, app.exchange(code)
        except NotAuthorised:
            continue
    raise NotAuthorised("Eloqua refused the authorisation code")


def _is_the_site(identity: Identity, claimed: Authorisation, existing: Install | None) -> bool:
    # Eloqua's {SiteId} can be a GUID, which /id does not give, so only a number can be compared.
    ids = (claimed.site_id if claimed.site_id.isdecimal() else "", existing and existing.site_id)
    same_name = claimed.site_name.casefold() in ("", identity.site_name.casefold())
    return same_name and all(each == identity.site_id for each in ids if each)
