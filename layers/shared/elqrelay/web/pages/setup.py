"""The app's own configure page: the health of both connections, and the Responsys account."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any
from urllib.parse import urlsplit

from elqrelay.errors import NotAuthorised, UntrustedAddress, VendorError
from elqrelay.installs import installing, responsys_access
from elqrelay.installs.connections import WEB_TIMEOUT, Connections, vendor_http
from elqrelay.installs.health import health
from elqrelay.responsys import Account
from elqrelay.store import Store
from elqrelay.store.installs import Authorisation
from elqrelay.telemetry import logger
from elqrelay.web.pages import feedback, policy
from elqrelay.web.pages.banners import banners
from elqrelay.web.pages.frame import Notice, rendered
from elqrelay.web.pages.tokens import EXPIRED, Post, Visit, user_of
from elqrelay.web.pages.typed_secrets import NOTHING_KEPT, Kept
from elqrelay.web.requests import HttpError, Request, Response

APIS = {"rest": "REST", "async": "Asynchronous REST", "soap": "SOAP"}
SECRETS: tuple[str, ...] = ("password", "private_key")
NOT_SAVED = "The account was not saved."


@dataclass
class AccountForm:
    """What the form shows, which is never a password or a private key."""

    login_url: str = ""
    user: str = ""
    api: Any = "rest"
    method: str = "password"
    server_certificate: str = ""
    errors: dict[str, str] = field(default_factory=dict)


def show(store: Store, request: Request) -> Response:
    site = request.query.get("siteid", ""), request.query.get("site", "")
    visit = Visit(request.install, site_id=site[0], site_name=site[1], user=user_of(request))
    _require_installed(store, visit)
    return _page(store, request, visit)


def submit(store: Store, request: Request) -> Response:
    post = Post(store, request)
    visit = post.visit
    names = ("login_url", "user", "api", "method", "server_certificate")
    typed: dict[str, Any] = {name: post[name].strip() for name in names}
    draft = AccountForm(**typed)
    if visit.expired and post.all("daily_limit"):
        return policy.expired(store, post)
    if visit.expired and post.all("whole_lists"):
        return feedback.expired(store, post)
    if visit.expired:
        values: dict[str, Any] = {"token": "", "stored": "", "apis": APIS, "notices": [EXPIRED]}
        return rendered(store, "setup.html", 401, draft=draft, **values)
    _require_installed(store, visit)
    if post["action"] in policy.ACTIONS and (install := store.installs.get(visit.install)):
        return policy.submit(store, install, post)
    if post["action"].startswith("feedback") and (install := store.installs.get(visit.install)):
        return feedback.submit(store, install, post)
    if post["action"] == "connections":
        return _page(store, request, visit)
    if post["action"] != "connect":
        tested, kept = _test(store, visit.install), post.keep(store, SECRETS)
        return _page(store, request, visit, draft=draft, tested=tested, kept=kept)
    status, notice, secrets = 400, Notice("bad", NOT_SAVED, "Fix what is marked below."), SECRETS
    try:
        if _connect(store, post, draft):
            done = Notice("good", "Responsys is connected.", "The login was tested and saved.")
            return _page(store, request, visit, notice=done)
    except ValueError as error:
        notice = Notice.failure(NOT_SAVED, error)
    except VendorError as error:
        status, notice = 502, Notice.failure(NOT_SAVED, error)
        if isinstance(error, NotAuthorised) and error.code:  # trying it again would lock the user
            secrets = ()
    kept = post.keep(store, secrets)
    return _page(store, request, visit, status, draft=draft, notice=notice, kept=kept)


def _connect(store: Store, post: Post, draft: AccountForm) -> bool:
    """False means that `draft` has been given errors."""
    if not (install := store.installs.get(post.visit.install)):
        raise ValueError("Authorise the app in Eloqua first")
    http = vendor_http(store, WEB_TIMEOUT)
    url = draft.login_url if "//" in draft.login_url else f"https://{draft.login_url}"
    try:
        http.hosts.check(url)
    except UntrustedAddress as error:
        draft.errors["login_url"] = str(error) if draft.login_url else "This is required"
    if not draft.user:
        draft.errors["user"] = "This is required"

    stored = responsys_access.stored_account(store, install.id)
    # What is stored goes only to the address and the user that it was given for.
    same = (
        stored
        and not draft.errors
        and (stored.login_url, stored.user) == (_origin(url), draft.user)
    )
    names = ["password"] if draft.method == "password" else ["private_key", "server_certificate"]
    credentials = {}
    for name in names:
        earlier = getattr(stored, name, None)
        credentials[name] = post[name] or (earlier if same else None)
        if not credentials[name]:
            moved = "Enter this again, since the address or the user has changed"
            draft.errors[name] = moved if earlier else "This is required"
    if draft.errors:
        return False
    account = Account(url, draft.user, api=draft.api, **credentials)
    responsys_access.connect(store, install, account, http)
    store.audit.add(install.id, "Connected a Responsys account", by=post.visit.user)
    logger.info("Connected a Responsys account")
    return True


def _test(store: Store, install: str) -> dict[str, str]:
    """Each vendor's problem, from a real call on the credentials that the workers use."""
    connections = Connections(store, install, timeout=WEB_TIMEOUT)

    def ask_responsys() -> object:
        client = connections.responsys
        return client.soap.list_folders() if client.account.api == "soap" else client.lists()

    questions = {"eloqua": lambda: connections.eloqua.identify(), "responsys": ask_responsys}
    problems = dict.fromkeys(questions, "")
    for vendor, ask in questions.items():
        try:
            ask()
        except VendorError as error:
            problems[vendor] = str(error)
    return problems


def _page(
    store: Store,
    request: Request,
    visit: Visit,
    status: int = 200,
    *,
    draft: AccountForm | None = None,
    notice: Notice | None = None,
    tested: Mapping[str, str] | None = None,
    kept: Kept = NOTHING_KEPT,
) -> Response:
    account = responsys_access.stored_account(store, visit.install)
    install = store.installs.get(visit.install)
    method = "" if not account else "password" if account.password else "certificate"
    if account and not draft:
        draft = AccountForm(account.login_url, account.user, account.api, method)
    # A link, since Eloqua's login needs a tab of its own and may go on to any single sign-on host.
    again = Authorisation(install=visit.install, site_id=visit.site_id, site_name=visit.site_name)
    return rendered(
        store,
        "setup.html",
        status,
        token=visit.token(store),
        install=install,
        problems=tested or health(store, visit.install),
        tested=bool(tested),
        authorise_url=installing.begin(store, again, request.base_url),
        draft=draft or AccountForm(),
        stored=method,
        apis=APIS,
        kept=kept,
        notices=[*filter(None, [notice]), *banners(install)],
    )


def _require_installed(store: Store, visit: Visit) -> None:
    if store.installs.is_uninstalled(visit.install):
        raise HttpError(404, "The app has been uninstalled.")


def _origin(url: str) -> str:
    parts = urlsplit(url)
    return f"{parts.scheme}://{parts.netloc}"
