"""A sync, from pending to its end. Each runs on a thread of its own."""

import json
import threading
import time
from contextlib import suppress
from typing import Any

import requests

from elqrelay_tools.simulators.eloqua import times
from elqrelay_tools.simulators.eloqua.appcloud.app import send
from elqrelay_tools.simulators.eloqua.bulk.definitions import Definition
from elqrelay_tools.simulators.eloqua.bulk.report import Report
from elqrelay_tools.simulators.eloqua.bulk.sync_actions import NOT_IN_WORKFLOW
from elqrelay_tools.simulators.eloqua.refusals import Refusal, SimulatorError, invalid
from elqrelay_tools.simulators.eloqua.state.eloqua import EloquaState

# A small sync ends before its creator hears back, so that tests never race with it.
_HEAD_START_SECONDS = 2


class Sync:
    def __init__(
        self, eloqua: EloquaState, definition: Definition, id: int, callback_url: str | None
    ) -> None:
        site = definition.site
        if any(step.deleted for step in definition.steps):
            filter = definition.body.get("filter")
            raise invalid("filter" if filter else "destination", NOT_IN_WORKFLOW, filter)
        if definition.syncing:
            constraint = "Must not reference a definition that is being synced."
            raise invalid("syncedInstanceUri", constraint, definition.uri, status=409)
        if definition.kind == "exports" and not site.may_export:
            raise Refusal(403)
        self.definition = definition
        self.uri = f"/syncs/{id}"
        self.status = "pending"
        self.created_at = time.time()
        self.ended_at: float | None = None
        self.expires_at = float("inf")
        self.report = Report(self.uri)
        self.rows: list[str] = []
        self._eloqua = eloqua
        self._callback_url = callback_url
        self._work = definition.begin()
        self._fault = eloqua.faults.draw("SYNC", definition.uri, site.name)

    @property
    def expired(self) -> bool:
        return time.time() > self.expires_at

    def start(self) -> dict[str, Any]:
        """Begin, with the site's lock held, and return the answer to the call that asked."""
        answer, self.status = self.describe(), "active"
        schedule = self._eloqua.schedule
        if schedule and self._fault and self._fault.active_for:
            schedule(self._fault.active_for, self._finish)
        else:
            threading.Thread(target=self._run, daemon=True).start()
        if not (self._fault and (self._fault.hold or self._fault.active_for)):
            self.definition.site.lock.wait_for(lambda: self.ended_at, _HEAD_START_SECONDS)
        return answer

    def describe(self) -> dict[str, Any]:
        shown = {
            "syncedInstanceUri": self.definition.uri,
            "callbackUrl": self._callback_url,
            "syncStartedAt": None if self.status == "pending" else times.stamp(self.created_at),
            "syncEndedAt": self.ended_at and times.stamp(self.ended_at),
            "status": self.status,
            "createdAt": times.stamp(self.created_at),
            "createdBy": self.definition.site.user,
            "uri": self.uri,
        }
        return {key: value for key, value in shown.items() if value is not None}

    def _run(self) -> None:
        if fault := self._fault:
            scale = self._eloqua.time_scale
            fault.over.wait(None if fault.hold else fault.active_for * scale)
        self._finish()

    def _finish(self) -> None:
        definition, site, fault = self.definition, self.definition.site, self._fault
        try:
            self._carry_out(fault.effect if fault else "success")
        except Exception as error:
            self.report.log(107, f"The simulator failed: {error!r}", level="error")
            raise
        finally:
            with site.lock:
                status = self.report.status
                self.report.log(
                    101, f"Sync processed for sync, resulting in {status.title()} status."
                )
                self.status = site.failed_sync_status if status == "error" else status
                self.ended_at = time.time()
                self.expires_at = self.ended_at + definition.retention
                definition.syncing = False
                site.lock.notify_all()
        if self._callback_url:
            body = json.dumps(self.describe()).encode()
            with suppress(requests.RequestException, SimulatorError):
                send("POST", self._callback_url, body, {"Content-Type": "application/json"})

    def _carry_out(self, outcome: str) -> None:
        definition, report = self.definition, self.report
        if not definition.exists:
            report.log(143, "The definition has been deleted.", level="error")
        elif any(step.deleted for step in definition.steps):
            report.log(125, NOT_IN_WORKFLOW, level="error")
        elif outcome == "error":
            report.log(146, "The sync failed because of a temporary error.")  # as information
            report.has_failed = True
        else:
            self.rows = self._work(report, outcome == "rejects")
            if outcome != "success":
                report.log(145, "The request failed and was retried.", level="warning")
