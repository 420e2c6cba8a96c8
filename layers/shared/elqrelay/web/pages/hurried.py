"""A page must be served within API Gateway's 29 seconds, however slow Responsys is."""

import time
from typing import Any

from requests import Response

from elqrelay.errors import Unavailable, VendorError
from elqrelay.http import Http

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
