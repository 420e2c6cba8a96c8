"""Sync runs: an install has at most one run of the state machine, which drives all its syncs."""

import json
import time
from dataclasses import dataclass, replace
from hashlib import sha256

from boto3.dynamodb.conditions import Attr
from botocore.exceptions import ClientError

from elqrelay.store.aws import client
from elqrelay.store.formats import FORMAT
from elqrelay.store.lines import SYNCS, Lines
from elqrelay.store.table import NEW, Item, Key, Table
from elqrelay.store.vault import ELOQUA_TOKENS, Vault


@dataclass(kw_only=True)
class SyncRun(Item):
    """It outlasts each run, so that the next knows how Eloqua has been doing."""

    install: str
    name: str = ""
    until: float = 0  # a run that has not been heard of by then has stopped
    usual_seconds: float = 0  # that a sync takes
    failures: int = 0  # the syncs that have begun to fail since one last worked
    probes: int = 0
    probe_at: float = 0  # while Eloqua is failing, no sync starts before this
    problem: str = ""

    @property
    def key(self) -> Key:
        return self.install, "syncs"


class SyncRuns:
    def __init__(self, table: Table, lines: Lines, vault: Vault, state_machine: str) -> None:
        self._table = table
        self._lines = lines
        self._vault = vault
        self._state_machine = state_machine

    def get(self, install: str) -> SyncRun:
        blank = SyncRun(install=install)
        return self._table.get(SyncRun, blank.key) or blank

    def refusal(self, install: str) -> str:
        """Why Eloqua refuses the install's credentials, if it does."""
        tokens = self._vault.get(install, ELOQUA_TOKENS)
        return tokens.problem if tokens else ""

    def wake(self, install: str) -> bool:
        """Start a run if there is work and no run. One that is under way finds new work unasked."""
        last = self.get(install)
        if last.until > time.time() or not any(self._lines.heads(install, SYNCS)):
            return False
        if self.refusal(install):
            return False
        # Callers who come together choose one name. A run that never took a turn blocks no other.
        name = sha256(f"{install} {last.name} {time.time() // 60}".encode()).hexdigest()[:12]
        state = {"v": FORMAT, "install": install, "run": name, "turn": 0}
        try:
            client("stepfunctions").start_execution(
                stateMachineArn=self._state_machine,
                name=f"{install}-{name}",
                input=json.dumps(state),
            )
        except ClientError as error:
            if error.response["Error"]["Code"] != "ExecutionAlreadyExists":
                raise
        return True

    def acquire(self, install: str, name: str, *, until: float) -> SyncRun | None:
        """The run's own item, unless another run has the install."""
        last = self.get(install)
        if last.until > time.time():
            return last if last.name == name else None
        run = replace(last, name=name, until=until)
        return run if self._table.put(run, NEW | Attr("name").is_in([last.name, name])) else None

    def reword(self, run: SyncRun, problem: str) -> None:
        self._table.update(run, problem=problem)

    def save(self, run: SyncRun) -> None:
        self._table.put(run, Attr("name").eq(run.name))
