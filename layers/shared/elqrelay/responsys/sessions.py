"""Logins are scarce (about ten a minute), so every caller of an account shares one session."""

import threading
from collections.abc import Callable
from dataclasses import dataclass, field
from time import time
from typing import Protocol


@dataclass(frozen=True)
class Session:
    """`expires_at` is in Unix seconds. Only SOAP has a `cookie`."""

    token: str = field(repr=False)
    endpoint: str
    expires_at: float
    cookie: str = field(default="", repr=False)


class Sessions(Protocol):
    """Where one account's sessions are kept."""

    def get(
        self, kind: str, login: Callable[[], Session], *, refused: Session | None = None
    ) -> Session:
        """The current session of `kind`, "rest" or "soap".

        Calls `login` only if there is none, it has expired, or it is the `refused` one.
        """


class MemorySessions:
    """Sessions shared by the threads of one process."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._current: dict[str, Session] = {}

    def get(
        self, kind: str, login: Callable[[], Session], *, refused: Session | None = None
    ) -> Session:
        with self._lock:
            session = self._current.get(kind)
            if session is None or session == refused or session.expires_at <= time():
                self._current.pop(kind, None)
                session = self._current[kind] = login()
            return session
