"""The one place that talks HTTP to a vendor."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from email.utils import parsedate_to_datetime
from http.cookiejar import DefaultCookiePolicy
from time import time
from urllib.parse import urlsplit

import requests
from requests.adapters import HTTPAdapter
from urllib3.exceptions import ConnectTimeoutError, MaxRetryError, ProxyError

from elqrelay.errors import AnswerLost, Unavailable
from elqrelay.hosts import TrustedHosts

CONNECT_TIMEOUT = 5.0


class Http:
    """Makes one attempt at a call, to a trusted address, with a timeout and no redirects.

    Any status comes back as a response, since each vendor gives statuses its own meaning.
    A call that never left raises `Unavailable`; one that left and got no answer, `AnswerLost`.
    """

    def __init__(self, hosts: TrustedHosts | None = None, *, timeout: float = 60.0) -> None:
        self.hosts = hosts or TrustedHosts.from_environment()
        self.timeout = timeout
        self._session = requests.Session()
        # Several installs share this object, so it must not remember one's cookies for another.
        self._session.cookies.set_policy(DefaultCookiePolicy(allowed_domains=[]))
        # Without an auth hook, requests replaces our Authorization header with one from .netrc.
        self._session.auth = lambda request: request
        for scheme in ("http://", "https://"):
            self._session.mount(scheme, HTTPAdapter(pool_maxsize=32))

    def request(
        self,
        method: str,
        url: str,
        *,
        headers: Mapping[str, str] | None = None,
        params: Mapping[str, str | int] | None = None,
        body: bytes | Mapping[str, str] | None = None,
    ) -> requests.Response:
        """`body` is sent as it is, or as a form if it is a mapping."""
        self.hosts.check(url)
        try:
            return self._session.request(
                method,
                url,
                headers=headers,
                params=params,
                data=body,
                timeout=(CONNECT_TIMEOUT, self.timeout),
                allow_redirects=False,
            )
        except requests.RequestException as error:
            # The cause is dropped because its text holds the whole URL.
            host, kind = urlsplit(url).hostname, type(error).__name__
            if _never_left(error):
                raise Unavailable(f"Could not connect to {host} ({kind})") from None
            raise AnswerLost(f"No answer from {host} ({kind})") from None

    def close(self) -> None:
        """Drop idle connections. A call on one that the peer has forgotten loses its answer."""
        self._session.close()


def _never_left(error: requests.RequestException) -> bool:
    cause = error.args[0] if error.args else None
    if not isinstance(cause, MaxRetryError):
        return False
    # ConnectTimeoutError also covers a refused connection and a failed name look-up.
    reason = cause.reason
    return isinstance(reason, ConnectTimeoutError | ProxyError) or "CERTIFICATE" in str(reason)


@contextmanager
def harmless() -> Iterator[None]:
    """Around a call that can safely be made twice, so that a lost answer only means retry."""
    try:
        yield
    except AnswerLost as error:
        raise Unavailable(
            error.summary, error.detail, status=error.status, code=error.code
        ) from None


def retry_after(response: requests.Response) -> float | None:
    """The `Retry-After` header in seconds, whether it holds a number or a date."""
    value = response.headers.get("Retry-After", "").strip()
    if value.isdecimal():
        return float(value)
    try:
        return max(0.0, parsedate_to_datetime(value).timestamp() - time())
    except ValueError:
        return None


def redact(text: str, secrets: Iterable[str | None], limit: int = 500) -> str:
    """Vendor text made fit for an error message: without our secrets, and short."""
    for secret in filter(None, secrets):
        text = text.replace(secret, "[redacted]")
    return text if len(text) <= limit else text[:limit] + "…"
