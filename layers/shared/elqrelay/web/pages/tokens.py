"""A page's proof that Eloqua opened it, which its form posts back in place of a cookie."""

import hmac
import json
import time
from base64 import urlsafe_b64decode, urlsafe_b64encode
from collections.abc import Callable, Iterable, Sequence
from dataclasses import asdict, dataclass, field, replace
from secrets import token_hex
from urllib.parse import parse_qs

from elqrelay.store import Store
from elqrelay.store.formats import build
from elqrelay.telemetry import logger
from elqrelay.web.pages import typed_secrets
from elqrelay.web.pages.frame import REOPEN, Notice
from elqrelay.web.pages.typed_secrets import Kept
from elqrelay.web.requests import HttpError, Request

LIFE = 3600
MAX_BYTES = 1_000_000
MAX_INPUTS = 5_000
SOMEONE = "an Eloqua user"

EXPIRED = Notice(
    "warning",
    "This page has been open for over an hour, so nothing was saved or sent.",
    f"What you typed is below, to copy. {REOPEN}",
)


@dataclass(frozen=True)
class Visit:
    """What a token vouches for. The app's own page has no service or instance."""

    install: str
    service: str = ""
    instance: str = ""
    site_id: str = ""
    site_name: str = ""
    expires: int = field(default_factory=lambda: int(time.time()) + LIFE)
    user: str = SOMEONE
    asset: Sequence[str] = ()  # a menu's: its type, id and name

    @property
    def expired(self) -> bool:
        return time.time() > self.expires

    def token(self, store: Store) -> str:
        claims = urlsafe_b64encode(json.dumps(asdict(self)).encode()).decode()
        return f"{claims}.{_signature(store.client_secret.values()[0], claims)}"


def user_of(request: Request) -> str:
    return request.query.get("user", "").strip()[:100] or SOMEONE


class Post:
    """A form that one of our pages sent. The view must check that `visit` has not expired."""

    def __init__(self, store: Store, request: Request) -> None:
        if len(request.body) > MAX_BYTES:
            raise HttpError(400, f"The form is larger than {MAX_BYTES:,} bytes")
        text = request.body.decode(errors="replace")
        try:
            self._inputs = parse_qs(text, keep_blank_values=True, max_num_fields=MAX_INPUTS)
        except ValueError:
            raise HttpError(400, f"The form has more than {MAX_INPUTS:,} inputs") from None
        visit = _visit(store, self["token"])
        # The page may have been opened under a new id, and have authorised it since.
        self.visit = replace(visit, install=store.installs.first_id(visit.install))
        if self.visit.service != request.path_parameters.get("service", ""):
            raise HttpError(401, "The form belongs to another page")
        logger.append_keys(install=self.visit.install)
        if not self.visit.expired:
            self._fill_in_secrets(store)

    def keep(self, store: Store, inputs: Iterable[str]) -> Kept:
        """For the secrets in a form that is to be shown again."""
        visit, typed = self.visit, {name: self[name] for name in inputs}
        return typed_secrets.keep(store, visit.install, visit.instance, typed, visit.expires)

    def once(self, store: Store, act: Callable[[], Notice]) -> Notice:
        """Reloading an answer must not undo what has been done since. A failure can be reloaded."""
        nonce = f"form#{self.visit.install}#{self['once'][:64]}"
        if not store.nonces.use(nonce, token_hex(16), life=LIFE):
            return Notice("warning", "That was already done.", "It was not done again.")
        try:
            return act()
        except Exception:
            store.nonces.release(nonce)
            raise

    def __getitem__(self, name: str) -> str:
        return next(iter(self.all(name)), "")

    def all(self, name: str) -> list[str]:
        return [value.replace("\r\n", "\n") for value in self._inputs.get(name, ())]

    def _fill_in_secrets(self, store: Store) -> None:
        kept = typed_secrets.recall(store, self.visit.install, self.visit.instance, self["kept"])
        for name, text in kept.items():
            if not (self[name] or self[f"{name}.forget"]):
                self._inputs[name] = [text]


def _visit(store: Store, token: str) -> Visit:
    claims, _, given = token.partition(".")

    def is_signed(secrets: list[str]) -> bool:
        expected = (_signature(secret, claims) for secret in secrets)
        return any(hmac.compare_digest(given.encode(), each.encode()) for each in expected)

    if not store.client_secret.verifies(is_signed):
        raise HttpError(401, "The form has no valid token")
    return build(Visit, json.loads(urlsafe_b64decode(claims)))


def _signature(secret: str, claims: str) -> str:
    key = hmac.digest(secret.encode(), b"elqrelay page token", "sha256")
    return hmac.digest(key, claims.encode(), "sha256").hex()
