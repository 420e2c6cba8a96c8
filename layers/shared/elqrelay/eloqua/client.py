"""One Eloqua site, as one user."""

from collections.abc import Callable

from elqrelay.eloqua.application import Application
from elqrelay.eloqua.auth import LOGIN_URL, Credentials
from elqrelay.eloqua.bulk import Bulk
from elqrelay.eloqua.cloud import Cloud
from elqrelay.eloqua.connection import Connection, Identity
from elqrelay.eloqua.reporting import Reporting
from elqrelay.http import Http


class Eloqua:
    """Threads may share a client. Making one makes no call.

    Without `base_url`, the first call asks Eloqua which pod the site is on. `on_move` hears the
    new base URL if the site moves. With `attempts=1` the client never sleeps: it raises
    `Unavailable` for the caller's queue to handle.
    """

    def __init__(
        self,
        credentials: Credentials,
        *,
        login_url: str = LOGIN_URL,
        base_url: str | None = None,
        on_move: Callable[[str], None] | None = None,
        http: Http | None = None,
        attempts: int = 4,
    ) -> None:
        self._connection = Connection(
            credentials,
            http or Http(),
            login_url=login_url,
            base_url=base_url,
            on_move=on_move,
            attempts=attempts,
        )
        self.bulk = Bulk(self._connection)
        self.cloud = Cloud(self._connection)
        self.application = Application(self._connection)
        self.reporting = Reporting(self._connection)

    def identify(self) -> Identity:
        """Ask who the credentials belong to. Eloqua throttles this call, so keep the answer."""
        return self._connection.identify()
