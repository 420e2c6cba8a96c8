"""An SSH server on loopback, at which each account's user finds its feed."""

import io
import logging
import socket
import socketserver
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import paramiko
from paramiko.common import (
    AUTH_FAILED,
    AUTH_SUCCESSFUL,
    OPEN_FAILED_ADMINISTRATIVELY_PROHIBITED,
    OPEN_SUCCEEDED,
)

from .account import Account
from .feed import keys
from .feed.sftp_folder import ReadOnlyFolder

# paramiko logs a client's hanging up as an error.
_SILENT = logging.getLogger(__name__)
_SILENT.addHandler(logging.NullHandler())
_SILENT.propagate = False


class SftpServer:
    def __init__(self, accounts: Mapping[str, Account]) -> None:
        self._accounts = accounts
        self._transports: list[paramiko.Transport] = []
        self.change_host_key()
        self._listen(port=0)

    @property
    def fingerprint(self) -> str:
        return self._host_key.fingerprint

    def change_host_key(self) -> None:
        self._host_key = paramiko.Ed25519Key.from_private_key(io.StringIO(keys.generate().private))

    @contextmanager
    def refusing_connections(self) -> Iterator[None]:
        """Close the port, and hang up on whoever is connected."""
        self.close()
        try:
            yield
        finally:
            self._listen(self.port)

    def close(self) -> None:
        self._listener.shutdown()
        self._listener.server_close()
        for transport in self._transports:
            transport.close()

    def _listen(self, port: int) -> None:
        self._listener = _Listener(port, self._serve)
        self.port: int = self._listener.server_address[1]
        threading.Thread(target=self._listener.serve_forever, args=[0.02], daemon=True).start()

    def _serve(self, connection: socket.socket) -> None:
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, True)
        transport = paramiko.Transport(connection)
        transport.set_log_channel(_SILENT.name)
        transport.add_server_key(self._host_key)
        transport.set_subsystem_handler(
            "sftp",
            paramiko.SFTPServer,
            ReadOnlyFolder,
            lambda: self._accounts[transport.get_username() or ""].feed,
        )
        # Given an event, paramiko shakes hands on the transport's thread and not on this one.
        transport.start_server(threading.Event(), _Login(self._accounts))
        self._transports = [*(each for each in self._transports if each.is_active()), transport]


class _Listener(socketserver.TCPServer):
    allow_reuse_address = True
    request_queue_size = 64

    def __init__(self, port: int, serve: Callable[[socket.socket], None]) -> None:
        super().__init__(("127.0.0.1", port), socketserver.BaseRequestHandler)
        self._serve = serve

    def process_request(self, request: Any, client_address: object) -> None:
        self._serve(request)


class _Login(paramiko.ServerInterface):
    def __init__(self, accounts: Mapping[str, Account]) -> None:
        self._accounts = accounts

    def get_allowed_auths(self, username: str) -> str:
        return "publickey"

    def check_auth_publickey(self, username: str, key: paramiko.PKey) -> int:
        account = self._accounts.get(username)
        accepted = account and account.feed.accepts(f"{key.get_name()} {key.get_base64()}")
        return AUTH_SUCCESSFUL if accepted else AUTH_FAILED

    def check_channel_request(self, kind: str, chanid: int) -> int:
        return OPEN_SUCCEEDED if kind == "session" else OPEN_FAILED_ADMINISTRATIVELY_PROHIBITED
