"""Puts the three APIs on one listener, and the event files on another."""

import secrets
import threading
import time
from collections.abc import Mapping
from typing import TYPE_CHECKING

from flask import Flask, Response, g, jsonify, request
from werkzeug.exceptions import MethodNotAllowed, NotFound

from ..server import Server, drop_connection
from . import rest, soap
from .account import Account
from .directory import Directory, note_refusal
from .errors import GatewayError, Hangup, Refusal

if TYPE_CHECKING:
    from .sftp import SftpServer


class ResponsysSimulator(Server):
    def __init__(self, *, time_scale: float = 1.0, latency: float = 0.0) -> None:
        self.time_scale = time_scale
        self.latency = latency
        self.accounts = Directory()
        self._sftp: SftpServer | None = None
        self._starting_sftp = threading.Lock()
        app = Flask(__name__)
        app.register_blueprint(rest.blueprint(self.accounts))
        app.register_blueprint(soap.blueprint(self.accounts))
        app.register_error_handler(Refusal, _refuse)
        app.register_error_handler(NotFound, _no_such_resource)
        app.register_error_handler(MethodNotAllowed, _no_such_method)
        app.register_error_handler(GatewayError, _gateway_page)
        app.register_error_handler(Hangup, _hang_up)
        app.after_request(self._finish)
        super().__init__(app)

    def __exit__(self, *exception: object) -> None:
        for account in self.accounts.values():
            account.clear_faults()
        super().__exit__(*exception)

    def close(self) -> None:
        if self._sftp:
            self._sftp.close()
        super().close()

    @property
    def sftp(self) -> "SftpServer":
        from .sftp import SftpServer  # paramiko is slow to import, and few callers need it

        with self._starting_sftp:
            self._sftp = self._sftp or SftpServer(self.accounts)
            return self._sftp

    def add_account(
        self, user: str, password: str, *, limits: Mapping[str, int] | None = None
    ) -> Account:
        if user in self.accounts:
            raise ValueError(f"There is already an account for {user!r}")
        self.accounts[user] = Account(user, password, self.time_scale, limits or {})
        return self.accounts[user]

    def _finish(self, response: Response) -> Response:
        # A client that is still sending its body would see a reset in place of the answer.
        request.get_data()
        if "call" in g:
            g.call.status = response.status_code
        response.headers["X-CorrelationID"] = f"Id-{secrets.token_hex(12)} 0"
        time.sleep(self.latency)
        return response


def _refuse(refusal: Refusal) -> tuple[Response, int]:
    note_refusal(refusal)
    return jsonify(refusal.as_json()), refusal.status


def _no_such_resource(error: NotFound) -> tuple[Response, int]:
    return _refuse(Refusal("RESOURCE_NOT_FOUND", f"There is no resource at {request.path}"))


def _no_such_method(error: MethodNotAllowed) -> tuple[Response, int]:
    return _refuse(Refusal("METHOD_NOT_SUPPORTED", f"{request.method} is not supported here"))


def _gateway_page(error: GatewayError) -> tuple[str, int]:
    return f"<html><body><h1>{error.status} Gateway Error</h1></body></html>", error.status


def _hang_up(error: Hangup) -> Response:
    g.pop("call")
    return drop_connection()
