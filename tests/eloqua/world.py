"""A simulated site with an app installed, and a scripted Eloqua for exact answers."""

import json
from contextlib import contextmanager

from flask import Flask, Response, request

from elqrelay.eloqua import BasicAuth, Eloqua
from elqrelay.hosts import TrustedHosts
from elqrelay.http import Http
from elqrelay_tools.simulators.eloqua import EloquaSimulator
from elqrelay_tools.simulators.server import Server

APP_ID = "7b95fe48-6598-43e8-8fd1-dcb40cf83ef6"
SECRET = "the-client-secret"
EMAIL = "{{Contact.Field(C_EmailAddress)}}"
CITY = "{{Contact.Field(C_City)}}"


def loopback():
    return Http(TrustedHosts(("127.0.0.1",)))


def client_of(site, credentials=None, **options):
    credentials = credentials or BasicAuth(site.name, site.user, site.password)
    return Eloqua(credentials, login_url=site.eloqua.url, http=loopback(), **options)


def serve(view):
    app = Flask(__name__)
    app.add_url_rule("/<path:path>", view_func=view, methods=["GET", "POST", "PUT", "DELETE"])
    return Server(app)


@contextmanager
def simulator():
    def answer(path):
        if path == "create":
            return {"recordDefinition": {"id": "{{Contact.Id}}"}, "requiresConfiguration": False}
        return "", 204

    with serve(answer) as app, EloquaSimulator(APP_ID, SECRET, time_scale=0.01) as eloqua:
        urls = {f"{n}_url": f"{app.url}/{n}" for n in ("create", "configure", "delete", "notify")}
        eloqua.register(
            {
                "app": {
                    "name": "App",
                    "enable_url": f"{app.url}/on",
                    "oauth_callback_url": f"{app.url}/back",
                },
                "services": [{"name": kind, "type": kind, **urls} for kind in ("action", "feeder")],
            }
        )
        yield eloqua


def new_site(eloqua):
    eloqua.faults.clear()
    eloqua.requests.clear()
    eloqua.app.status = "Up"
    site = eloqua.add_site(f"Site{len(eloqua.sites)}")
    site.install()
    return site


def column(table, name):
    return [table.row(record).get(name, "") for record in table.ids()]


class Script:
    """Gives the queued answers in order, and keeps the requests."""

    def __init__(self):
        self.answers, self.seen = [], []
        self.server = serve(self._answer)
        self.url = self.server.url

    def queue(self, body, status=200):
        self.answers.append((body, status))

    def client(self, **options):
        options = {"login_url": self.url, "base_url": self.url, "http": loopback()} | options
        return Eloqua(BasicAuth("Site", "user", "password"), **options)

    def _answer(self, path):
        self.seen.append(
            (request.method, request.path, request.args, request.get_json(silent=True))
        )
        body, status = self.answers.pop(0)
        return Response(json.dumps(body) if body != "" else "", status)
