"""The registered app, as Eloqua sees it: where to call it, its status, and the calls so far."""

import json
import threading
import time
from collections import deque
from dataclasses import dataclass
from urllib.parse import urlsplit

import requests

from elqrelay_tools.simulators.eloqua.appcloud.registration import Registration
from elqrelay_tools.simulators.eloqua.appcloud.signing import sign
from elqrelay_tools.simulators.eloqua.refusals import SimulatorError

ANSWER_SECONDS = 100
SHUTDOWN_WINDOW = 300
SHUTDOWN_CALLS = 100


@dataclass(frozen=True)
class Call:
    """One call to the app. Its status is None if no answer came."""

    kind: str
    site: str
    instance: str
    method: str
    url: str
    at: float
    seconds: float = 0
    status: int | None = None
    text: str = ""
    content_type: str = ""
    location: str = ""

    @property
    def ok(self) -> bool:
        return self.status is not None and 200 <= self.status < 300

    def expect_ok(self) -> "Call":
        if not self.ok:
            raise SimulatorError(f"The app answered {self.kind} with {self.status}: {self.text}")
        return self


class App:
    def __init__(self, client_id: str, client_secret: str, time_scale: float) -> None:
        self.client_id = client_id
        self.client_secret = client_secret
        self.status = "Up"
        self.calls: list[Call] = []
        self.registered: Registration | None = None
        self._window = SHUTDOWN_WINDOW * time_scale
        self._recent: deque[float] = deque()
        self._failed: deque[float] = deque()
        self._lock = threading.Lock()

    @property
    def registration(self) -> Registration:
        if not self.registered:
            raise SimulatorError("No app is registered: call register() first")
        return self.registered

    def sign(self, method: str, url: str) -> str:
        return sign(method, url, self.client_id, self.client_secret)

    def call(
        self, kind: str, site: str, instance: str, method: str, signed_url: str, body: object = None
    ) -> Call:
        about = (kind, site, instance, method, signed_url, time.time())
        if self.status != "Up":
            return Call(*about, text=f"The app's status is {self.status}, so it was not called.")
        data = None if body is None else json.dumps(body, ensure_ascii=False).encode()
        headers = {"Content-Type": "application/json; charset=utf-8"} if data else {}
        try:
            answer = send(method, signed_url, data, headers)
        except requests.RequestException as error:
            call = Call(*about, time.time() - about[-1], text=type(error).__name__)
        else:
            call = Call(
                *about,
                time.time() - about[-1],
                answer.status_code,
                answer.content.decode(errors="replace"),
                answer.headers.get("Content-Type", ""),
                answer.headers.get("Location", ""),
            )
        self._record(call)
        return call

    def _record(self, call: Call) -> None:
        with self._lock:
            self.calls.append(call)
            now = time.monotonic()
            self._recent.append(now)
            if call.status is None or call.status >= 400:
                self._failed.append(now)
            for moments in (self._recent, self._failed):
                while moments and moments[0] < now - self._window:
                    moments.popleft()
            if SHUTDOWN_CALLS < len(self._recent) <= 4 * len(self._failed):
                self.status = "Down"


def send(method: str, url: str, data: bytes | None, headers: dict[str, str]) -> requests.Response:
    """One request, to this machine only, with no proxy and no redirects."""
    host = urlsplit(url).hostname or ""
    if host not in ("127.0.0.1", "::1", "localhost") and not host.endswith(".localhost"):
        raise SimulatorError(f"The simulator calls loopback addresses only, not {host}")
    with requests.Session() as session:
        session.trust_env = False
        return session.request(
            method, url, data=data, headers=headers, timeout=ANSWER_SECONDS, allow_redirects=False
        )
