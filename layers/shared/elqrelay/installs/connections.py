"""What one invocation holds for one install: its clients, and the steps that run on them."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property

from pydantic import BaseModel

from elqrelay.eloqua import Eloqua
from elqrelay.hosts import TrustedHosts
from elqrelay.http import Http
from elqrelay.installs import eloqua_access, executions, responsys_access
from elqrelay.installs.responsys_access import Share
from elqrelay.responsys import Responsys
from elqrelay.sdk.activity import Activity
from elqrelay.sdk.context import Context, Step
from elqrelay.sdk.records import Asset
from elqrelay.store import Store
from elqrelay.store.installs import Install
from elqrelay.store.instances import Instance

WEB_TIMEOUT = 8.0  # API Gateway gives a page 30 seconds, and it may make several calls


def vendor_http(store: Store, timeout: float | None = None) -> Http:
    """Make one for each invocation: a connection left idle can die, and lose a send's answer."""
    hosts = TrustedHosts.parse(store.env.elqrelay_trusted_hosts)
    return Http(hosts, timeout=timeout or store.env.worker_timeout / 3)


class Connections:
    """A client that lacks credentials raises `NotAuthorised` when it is first asked for."""

    def __init__(
        self,
        store: Store,
        install: str,
        *,
        share: Share = Share.SMALL,
        timeout: float | None = None,
        eloqua_http: Http | None = None,
        responsys_http: Http | None = None,
    ) -> None:
        self._store = store
        self._install_id = install
        self._share = share
        self._spared = 0
        self.wants_responsys = False
        self.responsys_calls = 0  # counting any that the allowance stopped
        self._eloqua_http = eloqua_http or vendor_http(store, timeout)
        self._responsys_http = responsys_http or vendor_http(store, timeout)

    @contextmanager
    def sparing(self, calls: int) -> Iterator[None]:
        """Meanwhile, leave this many calls of each allowance for what is to come next."""
        self._spared = calls
        try:
            yield
        finally:
            self._spared = 0

    @cached_property
    def eloqua(self) -> Eloqua:
        return eloqua_access.client(self._store, self.install, self._eloqua_http)

    @cached_property
    def responsys(self) -> Responsys:
        self.wants_responsys = True
        return responsys_access.client(
            self._store, self.install, self._responsys_http, self._allowed
        )

    def activity(self, asset: Asset) -> Activity:
        return executions.activity(self._store, self._install_id, asset)

    def context(self) -> Context:
        return Context(self, self._install_id)

    def step(self, instance: Instance, settings: BaseModel) -> Step[BaseModel]:
        return Step(self, instance.install, instance.id, instance.custom_object, settings)

    def _allowed(self, limit: int) -> int:
        self.responsys_calls += 1
        return int(limit * self._share.value) - min(self._spared, limit // 2)

    @cached_property
    def install(self) -> Install | None:
        return self._store.installs.get(self._install_id)
