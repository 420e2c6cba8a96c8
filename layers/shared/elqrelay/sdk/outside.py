"""A service's call to an API that is not Oracle's."""

from collections.abc import Mapping
from contextlib import closing
from json import dumps
from urllib.parse import urlsplit

from pydantic import SecretStr
from requests import Response

from elqrelay.errors import (
    AnswerLost,
    Forbidden,
    NotAuthorised,
    NotFound,
    Refused,
    Unavailable,
    UntrustedAddress,
    VendorError,
)
from elqrelay.hosts import TrustedHosts
from elqrelay.http import Http, redact, retry_after
from elqrelay.sdk.verdicts import Misconfigured

TIMEOUT = 10.0
_ONLY_READ = ("GET", "HEAD", "OPTIONS")
_MOVED = (301, 307, 308)
_BUSY = (408, 429, 503)


class ApiTrouble(VendorError):
    """The API is to blame, and not the record."""


class ApiBusy(ApiTrouble, Unavailable):
    pass


class ApiLocked(ApiTrouble, NotAuthorised):
    pass


class ApiSilent(ApiTrouble, AnswerLost):
    pass


# The calls, in this run of a function, that may have changed something. It is not a context
# variable, since those do not reach the threads that a function starts.
effects: set[object] = set()


def call_api(
    method: str,
    url: str,
    *,
    bearer: SecretStr | None = None,
    headers: Mapping[str, str] | None = None,
    params: Mapping[str, str | int] | None = None,
    json: object = None,
    data: bytes | Mapping[str, str] | None = None,
    timeout: float = TIMEOUT,
) -> Response:
    """Make one call, and return a 2xx answer. Any other raises what gives the right outcome.

    No error names more of the URL than its host, since the rest may hold a secret.
    """
    token = bearer.get_secret_value().strip() if bearer is not None else None
    sent = {} if token is None else {"Authorization": f"Bearer {token}"}
    if json is not None:
        sent["Content-Type"], data = "application/json", dumps(json, allow_nan=False).encode()
    sent |= {name: value.strip() for name, value in (headers or {}).items()}
    for name, value in sent.items():
        if not (value.isascii() and value.isprintable()):
            raise Misconfigured(f"The {name} header has a character that HTTP does not allow")

    host, this_call = urlsplit(url).hostname or "", object()
    effects.add(this_call)
    try:
        # A new connection each time: one that the peer has since dropped would lose its answer.
        with closing(Http(TrustedHosts((host,)), timeout=timeout)) as http:
            response = http.request(method, url, headers=sent, params=params, body=data)
        if response.status_code >= 300:
            raise _error(host, response, token)
    except AnswerLost as error:
        raise ApiSilent(error.summary, status=error.status) from None
    except VendorError as error:
        effects.discard(this_call)
        if isinstance(error, UntrustedAddress):
            raise Misconfigured(str(error)) from None
        if type(error) is Unavailable:
            raise ApiBusy(error.summary) from None
        raise
    if method.upper() in _ONLY_READ:
        effects.discard(this_call)
    return response


def _error(host: str, response: Response, token: str | None) -> VendorError:
    status = response.status_code
    summary = f"{host} answered {status}"
    if status == 401:
        return ApiLocked(f"{summary}: check the step's credentials", status=status)
    if status in _BUSY:
        return ApiBusy(f"{summary}: it is busy", status=status, retry_after=retry_after(response))
    if status in _MOVED:
        return NotFound(f"{summary}: the address has moved", status=status)
    if 400 <= status < 500:
        kind = {403: Forbidden, 404: NotFound}.get(status, Refused)
        return kind(summary, redact(response.text.strip(), [token]), status=status)
    return AnswerLost(summary, status=status)
