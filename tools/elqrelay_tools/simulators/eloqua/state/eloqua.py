"""What all sites share: the app, the tokens, the faults that are planned, and the pace of time."""

import threading
from collections.abc import Callable, Mapping

from elqrelay_tools.simulators.eloqua.appcloud.app import App
from elqrelay_tools.simulators.eloqua.faults import Faults
from elqrelay_tools.simulators.eloqua.state.site import SiteState
from elqrelay_tools.simulators.eloqua.tokens import Tokens


class EloquaState:
    def __init__(self, client_id: str, client_secret: str, time_scale: float) -> None:
        self.url = ""  # the login host's, once it listens
        self.app = App(client_id, client_secret, time_scale)
        self.tokens = Tokens()
        self.faults = Faults()
        self.sites: Mapping[str, SiteState] = {}
        self.signed_in: SiteState | None = None
        self.time_scale = time_scale
        # A test with a clock of its own sets this, and slow syncs then end by that clock.
        self.schedule: Callable[[float, Callable[[], None]], None] | None = None
        self.closed = threading.Event()

    @property
    def client_id(self) -> str:
        return self.app.client_id

    @property
    def client_secret(self) -> str:
        return self.app.client_secret

    def site_of_user(self, user: str, password: object) -> SiteState | None:
        site = self.sites.get(user.partition("\\")[0])
        return site if site and site.basic_auth == (user, password) else None

    def pause(self, seconds: float) -> bool:
        """Wait so many seconds, scaled. True means that the simulator has closed."""
        return self.closed.wait(seconds * self.time_scale)
