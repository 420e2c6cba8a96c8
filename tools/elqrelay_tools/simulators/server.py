"""Serves a simulator on loopback, and breaks its connections on request."""

import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, Self

from flask import Flask, Response, request
from werkzeug.serving import WSGIRequestHandler, make_server


class _Handler(WSGIRequestHandler):
    disable_nagle_algorithm = True

    def log(self, type: str, message: str, *args: Any) -> None:
        pass


class Server:
    """A Flask app on a free loopback port, served from a thread while the `with` block lasts."""

    def __init__(self, app: Flask) -> None:
        self._app = app
        self._listen(port=0)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        self._stop_listening()

    @contextmanager
    def refusing_connections(self) -> Iterator[None]:
        self._stop_listening()
        try:
            yield
        finally:
            self._listen(self._server.port)

    def _listen(self, port: int) -> None:
        self._server = make_server(
            "127.0.0.1", port, self._app, threaded=True, request_handler=_Handler
        )
        self.url = f"http://127.0.0.1:{self._server.port}"
        self._thread = threading.Thread(target=self._server.serve_forever, args=[0.02], daemon=True)
        self._thread.start()

    def _stop_listening(self) -> None:
        self._server.shutdown()
        self._thread.join()  # it closes the socket as it ends


def drop_connection() -> Response:
    """Return this from a view to hang up without answering."""
    with suppress(OSError):
        request.environ["werkzeug.socket"].shutdown(socket.SHUT_RDWR)
    return Response()
