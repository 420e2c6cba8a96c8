"""A customer of the local stack: an Eloqua site with the app installed, and a Responsys account."""

from collections.abc import Mapping
from typing import Any

from elqrelay.installs import executions, feed_server, responsys_access
from elqrelay.installs.connections import vendor_http
from elqrelay.responsys import Account
from elqrelay.responsys.account import Api
from elqrelay.sdk.activity import Execution
from elqrelay_tools.local.stack import LocalStack
from elqrelay_tools.simulators.eloqua import Step
from elqrelay_tools.simulators.responsys.account import Account as SimulatedAccount

PASSWORD = "simulated-password"
WELCOME = {
    "campaign": "Welcome",
    "fields": {"FIRST_NAME": "{{Contact.Field(C_FirstName)}}"},
    "variables": {"CITY": "{{Contact.Field(C_City)}}"},
}


class Customer:
    """Everything goes through the stack's own routes, and the code behind its commands."""

    def __init__(
        self,
        local: LocalStack,
        name: str,
        *,
        api: Api = "rest",
        limits: dict[str, int] | None = None,
        account: SimulatedAccount | None = None,
    ) -> None:
        self._local = local
        self.name = name
        self.site = local.eloqua.add_site(name)
        self.install = self.site.install()
        self.account = account or local.responsys.add_account(name, PASSWORD, limits=limits)
        self.connect(self.account.password, api)

    def connect(self, password: str = PASSWORD, api: Api = "rest") -> None:
        stack = self._local.stack
        account = Account(self._local.responsys.url, self.account.user, password, api=api)
        install = stack.install(self.install)
        responsys_access.connect(stack.store, install, account, vendor_http(stack.store))

    def connect_feed(self) -> None:
        stack, key = self._local.stack, self.account.feed.private_key
        server = feed_server.Server("127.0.0.1", self.account.user, self._local.responsys.sftp.port)
        reader = stack.resources["FeedbackReader"]
        feed_server.connect(stack.store, self.install, server, key, by=self.name, function=reader)

    def add_step(
        self, service: str, settings: Mapping[str, Any] | None = None, **options: Any
    ) -> Step:
        """`options` go to the simulator's `add_step`."""
        step = self.site.add_step(service, **options)
        if settings is not None:
            self.configure(step, settings)
        return step

    def configure(self, step: Step, settings: Mapping[str, Any]) -> None:
        stack = self._local.stack
        stack.configure(stack.instance(step.id, self.install), settings)

    def add_people(self, count: int, prefix: str = "person", **fields: Any) -> list[int]:
        """Contacts with the addresses person0@example.com and so on."""
        shared = {"C_FirstName": "Ada", "C_City": "Leeds", **fields}
        rows = [{"C_EmailAddress": f"{prefix}{n}@example.com", **shared} for n in range(count)]
        return list(self.site.add_contacts(rows))

    def executions(self) -> list[Execution]:
        return list(executions.of_install(self._local.stack.store, self.install))
