"""Authorises an install with Eloqua, and erases one."""

from dataclasses import asdict

from elqrelay.eloqua import Eloqua, Identity, OAuth, OAuthApp
from elqrelay.installs import eloqua_access, grants, responsys_access
from elqrelay.installs.connections import WEB_TIMEOUT, vendor_http
from elqrelay.store import Store
from elqrelay.store.installs import Authorisation, Install
from elqrelay.store.vault import ELOQUA_TOKENS

CALLBACK_PATH = "/app/oauth/callback"


class WrongSite(Exception):
    """The user authorised some other Eloqua site than the one that is installing."""


def begin(store: Store, authorisation: Authorisation, base_url: str) -> str:
    """Returns the address at which the user grants access. `base_url` is the app's own."""
    redirect_uri = base_url + CALLBACK_PATH
    app = OAuthApp(store.env.client_id, "", redirect_uri, store.env.eloqua_login_url)
    return app.authorize_url(store.installs.begin(authorisation))


def complete(store: Store, authorisation: Authorisation, code: str, base_url: str) -> None:
    http, redirect_uri = vendor_http(store, WEB_TIMEOUT), base_url + CALLBACK_PATH
    apps = eloqua_access.oauth_apps(store, redirect_uri, http)
    credentials = OAuth(*grants.ask(apps, lambda app: app.exchange(code)))
    identity = Eloqua(
        credentials, login_url=store.env.eloqua_login_url, http=http, attempts=1
    ).identify()
    existing = store.installs.get(authorisation.install)
    if not _is_the_site(identity, authorisation, existing):
        raise WrongSite
    install = _install_for(store, authorisation, existing, identity.site_id)
    store.installs.update(install, **asdict(identity), redirect_uri=redirect_uri)
    store.vault.save(install.id, ELOQUA_TOKENS, asdict(credentials.tokens))
    store.sync_runs.wake(install.id)  # it ends when the credentials die


def app_url(store: Store, install: str) -> str:
    """The app's address, where there is no request to tell it from."""
    found = store.installs.get(install)
    authorised_at = found.redirect_uri.removesuffix(CALLBACK_PATH) if found else ""
    return store.env.public_url.rstrip("/") or authorised_at


def uninstall(store: Store, given_id: str, deadline: float) -> bool:
    """False means that a reinstall has replaced this id, and so nothing was erased.

    The sweep erases what there is no time for, and what workers write late.
    """
    install = store.installs.get(given_id) or Install(id=given_id)
    if given_id != install.current_id:
        return False
    for each in dict.fromkeys([install.id, *install.later_ids]):
        store.installs.mark_uninstalled(each, install.site_id)
    erase(store, install.id, deadline)
    return True


def erase(store: Store, install: str, deadline: float) -> bool:
    """Credentials and steps go first, which stops all work. False means that time ran out."""
    responsys_access.end_sessions(store, install)
    for name in (responsys_access.ACCOUNT, ELOQUA_TOKENS):
        store.vault.delete(install, name)
    for instance in store.instances.of(install):
        store.instances.delete(instance)
    return store.installs.erase(install, deadline)


def _install_for(
    store: Store, authorisation: Authorisation, existing: Install | None, site_id: str
) -> Install:
    """An id with nothing of its own joins the site's earlier install. Two with data stay apart."""
    own = existing or Install(id=authorisation.install, site_id=site_id)
    earlier = None if _has_data(store, own.id) else _earlier_install(store, own, site_id)
    if earlier and _add_ids(store, earlier, [own.id, *own.later_ids], authorisation):
        store.vault.delete(own.id, ELOQUA_TOKENS)
        return earlier
    if existing is None:
        own.enabled_at = authorisation.begun_at
        store.installs.save(own)
        store.installs.inherit_ids(own)
    elif authorisation.callback and authorisation.install != own.current_id:
        _add_ids(store, own, [], authorisation)  # Eloqua is installing it once more
    return own


def _add_ids(store: Store, install: Install, ids: list[str], authorisation: Authorisation) -> bool:
    """The current id is the last that was enabled, in whatever order they were authorised."""
    is_latest = authorisation.begun_at >= install.enabled_at
    current = authorisation.install if is_latest else install.current_id
    if is_latest:
        store.installs.update(install, enabled_at=authorisation.begun_at)
    return store.installs.add_ids(install, [*ids, authorisation.install, current])


def _earlier_install(store: Store, own: Install, site_id: str) -> Install | None:
    def claim(install: Install) -> tuple[bool, bool, int]:
        tokens = store.vault.get(install.id, ELOQUA_TOKENS)
        last_used = tokens.saved_at if tokens else 0
        return _has_data(store, install.id), install.id == own.id, last_used

    same_site = (each for each in store.installs.all() if each.site_id == site_id)
    best = max(same_site, key=claim, default=own)
    return None if best.id == own.id else best


def _has_data(store: Store, install: str) -> bool:
    """The closed pages of steps that it does not know are only what it lacks data for."""
    steps = (step for step in store.instances.of(install) if not step.unknown)
    return (
        any(step.settings or any(store.pages.of(install, step.id, limit=1)) for step in steps)
        or any(store.lines.heads(install))
        or store.vault.get(install, responsys_access.ACCOUNT) is not None
    )


def _is_the_site(identity: Identity, claimed: Authorisation, existing: Install | None) -> bool:
    # Eloqua's {SiteId} can be a GUID, which /id does not give, so only a number can be compared.
    ids = (claimed.site_id if claimed.site_id.isdecimal() else "", existing and existing.site_id)
    same_name = claimed.site_name.casefold() in ("", identity.site_name.casefold())
    return same_name and all(each == identity.site_id for each in ids if each)
