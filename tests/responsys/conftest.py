import json
from collections import deque
from types import SimpleNamespace

import pytest
from flask import Flask, Response, request

from elqrelay.responsys import Account, Responsys, Session
from elqrelay_tools.simulators.responsys import ResponsysSimulator
from elqrelay_tools.simulators.server import Server


@pytest.fixture(autouse=True)
def trust_loopback(monkeypatch):
    monkeypatch.setenv("ELQRELAY_TRUSTED_HOSTS", "127.0.0.1")


@pytest.fixture(scope="module")
def simulator():
    with ResponsysSimulator(time_scale=0.005) as simulator:
        yield simulator


@pytest.fixture
def account(simulator):
    return simulator.add_account(f"api{len(simulator.accounts)}", "hunter2-secret")


@pytest.fixture(params=["rest", "async", "soap"])
def api(request):
    return request.param


@pytest.fixture
def connect(simulator, account):
    def connect(api="rest", password=account.password, **options):
        return Responsys(Account(simulator.url, account.user, password, api=api), **options)

    return connect


@pytest.fixture
def client(connect, api):
    return connect(api)


class Playback(Server):
    """Gives prepared answers in turn, and keeps the requests."""

    def __init__(self):
        self.answers, self.requests = deque(), []
        app = Flask(__name__)
        app.add_url_rule("/<path:path>", view_func=self._answer, methods=["GET", "POST"])
        super().__init__(app)

    def will(self, body, status=200, headers=None):
        body = body if isinstance(body, bytes | str) else json.dumps(body)
        self.answers.append(Response(body, status, headers))

    def client(self, api="rest", *, logged_in=True, **options):
        if logged_in:
            session = Session("the-token", self.url, 2**40, "JSESSIONID=the-cookie")
            options["sessions"] = SimpleNamespace(get=lambda kind, login, refused=None: session)
        return Responsys(Account(self.url, "api_user", "hunter2-secret", api=api), **options)

    def _answer(self, path):
        self.requests.append(
            SimpleNamespace(
                method=request.method,
                path=request.environ["RAW_URI"],
                headers=dict(request.headers),
                body=request.get_data(),
                json=request.get_json(silent=True),
            )
        )
        return self.answers.popleft()


@pytest.fixture(scope="module")
def playback_server():
    with Playback() as server:
        yield server


@pytest.fixture
def playback(playback_server):
    playback_server.answers.clear()
    playback_server.requests.clear()
    return playback_server
