"""The login host and the pods, and what happens to every request that reaches them."""

import re
import threading
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self
from wsgiref.types import StartResponse, WSGIEnvironment

from flask import Blueprint, Flask, Response, g, jsonify, request
from flask.typing import ResponseReturnValue

from elqrelay_tools.simulators.eloqua.apis import bulk_api, cloud_api, login_api, reporting_api
from elqrelay_tools.simulators.eloqua.apis.application import application_api
from elqrelay_tools.simulators.eloqua.appcloud.app import Call
from elqrelay_tools.simulators.eloqua.appcloud.registration import Registration
from elqrelay_tools.simulators.eloqua.console import views as console
from elqrelay_tools.simulators.eloqua.console.feed import FeedControls
from elqrelay_tools.simulators.eloqua.refusals import Refusal, SimulatorError
from elqrelay_tools.simulators.eloqua.site import Site
from elqrelay_tools.simulators.eloqua.state.eloqua import EloquaState
from elqrelay_tools.simulators.server import Server, drop_connection

_APIS = (bulk_api.api, cloud_api.api, application_api.api, reporting_api.api)


@dataclass(frozen=True)
class Received:
    """One request, with its path in lower case. Its status is None if it got no answer."""

    at: float
    site: str | None
    method: str
    path: str
    query: str
    size: int
    status: int | None


class EloquaSimulator(EloquaState):
    sites: dict[str, Site]
    signed_in: Site | None

    def __init__(
        self, client_id: str, client_secret: str, *, time_scale: float = 1.0, latency: float = 0.0
    ) -> None:
        super().__init__(client_id, client_secret, time_scale)
        self.latency = latency
        self.requests: list[Received] = []
        self.outbox: Callable[[], Sequence[object]] | None = None
        self.feed: FeedControls | None = None
        self._lock = threading.Lock()
        self._pods: list[Server] = []
        page = console.blueprint(
            self.app,
            signed_in=lambda: self.signed_in,
            add_site=self.add_site,
            outbox=lambda: self.outbox() if self.outbox else None,
            feed=lambda: self.feed,
        )
        self._login = Server(self._host(None, [page]))
        self.url = self._login.url

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        self.closed.set()
        self.faults.clear()
        for server in (self._login, *self._pods):
            server.close()

    @property
    def calls(self) -> list[Call]:
        return self.app.calls

    def register(self, registration: Mapping[str, Any]) -> None:
        self.app.registered = Registration(registration)

    def add_site(self, name: str) -> Site:
        with self._lock:
            if name in self.sites:
                raise SimulatorError(f"There is already a site named {name!r}")
            site = self.sites[name] = Site(self, self.pod_url, name, 100_001 + len(self.sites))
        self.signed_in = self.signed_in or site
        return site

    def pod_url(self, pod: int) -> str:
        with self._lock:
            while len(self._pods) <= pod:
                self._pods.append(Server(self._host(len(self._pods), _APIS)))
            return self._pods[pod].url

    def _host(self, pod: int | None, blueprints: Iterable[Blueprint]) -> Flask:
        host = _Host(__name__, static_folder=None)
        host.url_map.converters["entity"] = bulk_api.EntityConverter
        host.json.sort_keys = False  # type: ignore[attr-defined]
        for blueprint in (login_api.blueprint(self, self.pod_url), *blueprints):
            host.register_blueprint(blueprint)
        host.before_request(lambda: self._admit(pod))
        host.after_request(self._finish)
        host.teardown_request(_unlock)
        host.register_error_handler(Refusal, _refuse)
        return host

    def _admit(self, pod: int | None) -> ResponseReturnValue | None:
        if request.blueprint == console.NAME:
            return None
        request.get_data()
        time.sleep(self.latency)
        site = self.sites.get(self._callers_site() or "")
        g.eloqua, g.site, g.staging = self, site, site.staging if site else None
        fault = g.fault = self.faults.draw(
            request.method, request.path, site.name if site else None
        )
        if fault and fault.effect == "hang up":
            return Response()
        if fault and fault.effect == "respond":
            answer = _refuse(Refusal(fault.status, fault.body))
            if fault.retry_after is not None:
                answer.headers["Retry-After"] = f"{fault.retry_after:g}"
            return answer
        if pod is not None and request.path.startswith("/api/"):
            if not site or site.pod != pod:
                raise Refusal(401, "Not authenticated.")
            site.lock.acquire()
            g.locked = site
        return None

    def _callers_site(self) -> str | None:
        credentials = request.authorization
        if request.path == "/auth/oauth2/token":
            return self.tokens.owner(str(login_api.token_request().get("refresh_token")))
        if credentials and credentials.type == "basic":
            site = self.site_of_user(credentials.username or "", credentials.password)
            return site.name if site else None
        if credentials and credentials.type == "bearer":
            return self.tokens.use(credentials.token or "")
        return None

    def _finish(self, answer: Response) -> Response:
        if request.blueprint == console.NAME:
            return answer
        site, fault = g.get("site"), g.get("fault")
        lost = fault and fault.effect != "respond"
        self.requests.append(
            Received(
                time.time(),
                site.name if site else None,
                request.method,
                request.path,
                request.query_string.decode(errors="replace"),
                request.content_length or 0,
                None if lost else answer.status_code,
            )
        )
        return drop_connection() if lost else answer


class _Host(Flask):
    """Eloqua takes paths in any letter case, and with doubled or trailing slashes."""

    def __call__(self, environ: WSGIEnvironment, start_response: StartResponse) -> Iterable[bytes]:
        environ["PATH_INFO"] = re.sub("/+", "/", environ["PATH_INFO"].lower()).rstrip("/") or "/"
        return super().__call__(environ, start_response)


def _refuse(refusal: Refusal) -> Response:
    answer = Response() if refusal.body is None else jsonify(refusal.body)
    answer.status_code = refusal.status
    return answer


def _unlock(error: BaseException | None) -> None:
    if site := g.pop("locked", None):
        site.lock.release()
