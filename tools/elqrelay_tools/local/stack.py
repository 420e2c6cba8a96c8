"""The emulator, the stack on it and both simulators, for as long as a `with` block lasts."""

import os
import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

import boto3
from botocore.exceptions import BotoCoreError, ClientError

from elqrelay.store import aws
from elqrelay_services import app
from elqrelay_tools import registration
from elqrelay_tools.local import deployment
from elqrelay_tools.local.emulator import Emulator
from elqrelay_tools.local.workspace import Workspace
from elqrelay_tools.simulators.eloqua import EloquaSimulator
from elqrelay_tools.simulators.eloqua.console.feed import FeedControls
from elqrelay_tools.simulators.responsys import ResponsysSimulator
from elqrelay_tools.simulators.responsys.feed.job import FOLDER
from elqrelay_tools.stack import Stack

NAME = "elqrelay"
SWEEP_INTERVAL = 300


@dataclass
class LocalStack:
    """While it runs, this process's AWS environment points at it. So run one at a time."""

    client_id: str = "local-client-id"
    client_secret: str = "local-client-secret"
    time_scale: float = 0.02
    eloqua_login_url: str | None = None
    worker_timeout: int = 30
    additions: Mapping[str, Sequence[Path]] = field(default_factory=dict)
    project: Path | None = None  # another version's folder, to deploy first
    is_watched: bool = False  # its functions use `workspace`

    def __enter__(self) -> Self:
        with ExitStack() as running:
            self.emulator = running.enter_context(Emulator())
            running.enter_context(aws_pointed_at(self.emulator))
            self.workspace = Workspace(self.emulator.folder)
            self.eloqua = running.enter_context(
                EloquaSimulator(self.client_id, self.client_secret, time_scale=self.time_scale)
            )
            self.responsys = running.enter_context(ResponsysSimulator(time_scale=self.time_scale))
            self._deploy(self._parameters())
            deployment.open_api(self.emulator, NAME)
            self.stack = Stack(NAME)
            self.base_url = self.stack.base_url
            self.eloqua.register(registration.forms(self.base_url, app))
            stopped = threading.Event()
            running.callback(stopped.set)
            self._lambda = boto3.client("lambda")
            threading.Thread(target=self._keep_sweeping, args=(stopped,), daemon=True).start()
            self._running = running.pop_all()
        return self

    def __exit__(self, *exception: object) -> None:
        self._running.close()

    def describe(self) -> dict[str, Any]:
        return {
            "base_url": self.base_url,
            "aws_endpoint_url": self.emulator.url,
            "stack_name": NAME,
            "client_id": self.client_id,
            "client_secret": self.client_secret,
            "eloqua_url": self.eloqua_login_url or self.eloqua.url,
            "responsys_url": self.responsys.url,
        }

    def open_to_newcomers(self, *, export_every: float | None = None) -> tuple[str, str]:
        """Make a Responsys account whose outbox and feed the Eloqua simulator's page shows."""
        account = self.responsys.add_account("demo", "demo")
        self.eloqua.outbox = lambda: account.outbox
        feed, sftp = account.feed, self.responsys.sftp
        self.eloqua.feed = FeedControls(
            reactions={
                "Open": feed.open,
                "Click": feed.click,
                "Bounce": feed.bounce,
                "Opt out": feed.opt_out,
            },
            export=feed.export,
            login={
                "Host": "127.0.0.1",
                "Port": sftp.port,
                "User": account.user,
                "Folder": FOLDER,
                "Host key": sftp.fingerprint,
            },
            private_key=feed.private_key,
        )
        if export_every:
            self._running.enter_context(feed.scheduled(export_every))
        return "demo", "demo"

    def upgrade(self) -> None:
        """Deploy this version over the one in `project`."""
        parameters = self._parameters() | {"PublicUrl": self.base_url}
        deployment.deploy(self.emulator, NAME, parameters, additions=self.additions, is_update=True)
        self.stack = Stack(NAME)

    def sweep(self) -> None:
        self._lambda.invoke(FunctionName=self.stack.resources["Sweep"], Payload=b"{}")

    def _deploy(self, parameters: Mapping[str, str]) -> None:
        deployment.deploy(
            self.emulator,
            NAME,
            parameters,
            additions=self.additions,
            project=self.project,
            workspace=self.workspace if self.is_watched else None,
        )

    def _parameters(self) -> dict[str, str]:
        return {
            "EloquaClientId": self.client_id,
            "EloquaClientSecret": self.client_secret,
            "TrustedHosts": "127.0.0.1,localhost",
            "EloquaLoginUrl": self.eloqua_login_url or self.eloqua.url,
            "TimeScale": str(self.time_scale),
            "WorkerTimeout": str(self.worker_timeout),
        }

    def _keep_sweeping(self, stopped: threading.Event) -> None:
        """A schedule cannot be shorter than a minute, so the time scale is applied here."""
        while not stopped.wait(max(1, SWEEP_INTERVAL * self.time_scale)):
            with suppress(BotoCoreError, ClientError):
                self.sweep()


@contextmanager
def aws_pointed_at(emulator: Emulator) -> Iterator[None]:
    def switch(variables: Mapping[str, str]) -> None:
        for name in [name for name in os.environ if name.startswith("AWS_") or name in wanted]:
            del os.environ[name]
        os.environ.update(variables)
        boto3.DEFAULT_SESSION = None
        aws.client.cache_clear()

    wanted = emulator.aws_environment
    before = {k: v for k, v in os.environ.items() if k.startswith("AWS_") or k in wanted}
    switch(wanted)
    try:
        yield
    finally:
        switch(before)
