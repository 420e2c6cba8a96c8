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
                if session and session != refused:
                    self._retire(kind, session)
                session = self._current[kind] = login()
            return session

    def _retire(self, kind: str, aged: Session) -> None:
        """Whoever supplied these sessions may have other uses for them, so nothing is done."""


class OwnSessions(MemorySessions):
    """One client's sessions. An account may have only a few on SOAP, so an aged one is ended."""

    def __init__(self, log_out: Callable[[Session], None]) -> None:
        super().__init__()
        self._log_out = log_out

    def _retire(self, kind: str, aged: Session) -> None:
        if kind == "soap":
            self._log_out(aged)
