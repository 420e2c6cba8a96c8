"""A page must be served within API Gateway's 29 seconds, however slow Responsys is."""

import time
from contextlib import suppress
from typing import Any

from requests import Response

from elqrelay.errors import Refused, Unavailable, VendorError
from elqrelay.http import Http
from elqrelay.installs.connections import Connections

ASK_FOR = 12.0  # seconds, which leaves time for a slow last answer, and then to tell Eloqua


class HurriedHttp(Http):
    """Starts no call once the time is spent, and counts the calls that went unanswered."""

    def __init__(self, like: Http, seconds: float = ASK_FOR) -> None:
        super().__init__(like.hosts, timeout=like.timeout)
        self.failures = 0
        self._until = time.monotonic() + seconds

    def require_time(self) -> None:
        if time.monotonic() > self._until:
            raise Unavailable("There was no time left to ask")

    def request(self, method: str, url: str, **options: Any) -> Response:
        try:
            self.require_time()
            response = super().request(method, url, **options)
        except VendorError:
            self.failures += 1
            raise
        self.failures += response.status_code >= 500
        return response


def went_unchecked(connections: Connections, http: HurriedHttp) -> bool:
    """Whether a service's check, which saves what it cannot verify, could not ask Responsys.

    A rate limit or a refused login is not among the failures, so the client is tried as well.
    """
    if http.failures or not connections.wants_responsys:
        return bool(http.failures)
    try:
        with suppress(Refused):
            connections.responsys.lists()
    except VendorError:
        return True
    return False
