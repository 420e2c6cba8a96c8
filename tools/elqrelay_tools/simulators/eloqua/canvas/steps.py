"""An instance of a service: a step on a canvas, or a block in an email or landing page."""

import json
from collections.abc import Iterable

from elqrelay_tools.simulators.eloqua.appcloud.app import Call
from elqrelay_tools.simulators.eloqua.appcloud.registration import Service
from elqrelay_tools.simulators.eloqua.canvas.caller import Caller
from elqrelay_tools.simulators.eloqua.canvas.executions import Execution, notification
from elqrelay_tools.simulators.eloqua.data.database import Asset
from elqrelay_tools.simulators.eloqua.data.tables import Table
from elqrelay_tools.simulators.eloqua.refusals import Refusal, SimulatorError
from elqrelay_tools.simulators.eloqua.state.steps import DISPLAY, StepState

STARTING_EVENTS = ("Activated", "Active", "ActivatedBySchedule")


class Step(StepState):
    executions: dict[int, Execution]

    def __init__(
        self,
        caller: Caller,
        siblings: dict[str, "Step"],
        service: Service,
        asset: Asset,
        table: Table,
        page_size: int,
    ) -> None:
        """It joins `siblings`, the site's steps, once the app has accepted it."""
        super().__init__(caller.site.install_id, service, asset, table, page_size)
        self.site = caller.site
        self._caller = caller
        self._siblings = siblings

    def create(self) -> None:
        self._instantiate("create", self.signed_url("POST", "create_url"))

    def copy(self, campaign: Asset | None = None) -> "Step":
        """What Save As does to this step."""
        asset = campaign or self.site.add_asset(self.asset.type, f"Copy of {self.asset.name}")
        copy = Step(
            self._caller,
            self._siblings,
            self.service,
            asset,
            self.table,
            self.records_per_notification,
        )
        copy.record_definition = dict(self.record_definition)
        copy.requires_configuration, copy.display = self.requires_configuration, dict(self.display)
        url = copy.signed_url(
            "POST",
            "copy_url",
            OriginalInstanceId=self.id,
            OriginalInstallId=self.install_id,
            OriginalAssetId=self.asset.id,
            OriginalAssetName=self.asset.name,
        )
        copy._instantiate("copy", url)
        return copy

    def delete(self, *, tell_app: bool = True) -> Call | None:
        """Eloqua tells the app up to a day later; `tell_app=False` is the time before that."""
        self.deleted = True
        if not tell_app:
            return None
        return self.call("delete", "DELETE", self.signed_url("DELETE", "delete_url"))

    def configure_url(self) -> str:
        return self.signed_url("GET", "configure_url")

    def check_ready(self) -> None:
        if self.deleted:
            raise SimulatorError(f"The {self.service.name} step was deleted")
        if self.requires_configuration:
            raise SimulatorError(f"The {self.service.name} step must be configured first")

    def run(
        self, record_ids: Iterable[int], *, force: bool = False, notify: bool = True
    ) -> Execution:
        """Bring records to the step, or for content send the email, as a new execution."""
        self._require("action", "decision", "content")
        if not force:
            self.check_ready()
        with self.site.lock:
            execution = Execution(self, next(self.site.execution_ids), record_ids, self._caller)
            if missing := [id for id in execution.records if id not in self.table]:
                raise SimulatorError(f"{self.table.name} has no record {missing[0]!r}")
            self.executions[execution.id] = execution
            self.asset.active = True
        if notify:
            execution.notify(retry=True)
        return execution

    def activate(self, event: str = "Activated", *, force: bool = False) -> Call:
        """Tell a feeder that its campaign's status has changed."""
        self._require("feeder")
        if event in STARTING_EVENTS and not force:
            self.check_ready()
        self.asset.active = event in STARTING_EVENTS
        return self.call("notify", "POST", self.signed_url("POST", "notify_url", EventType=event))

    def deactivate(self, event: str = "Draft") -> Call:
        return self.activate(event)

    def landing_page(self, contact: int | None = None, *, preview: bool = False) -> Call:
        """Ask for content inline, as a visit does. An anonymous visitor has no contact."""
        render, visitor = 4 if preview else 2, 7000 + (contact or 0)
        return self._inline("landing_page", contact, RenderType=render, VisitorId=visitor)

    def email_preview(self, contact: int | None = None) -> Call:
        return self._inline("email", contact, RenderType=3, IsPreview=1)

    def signed_url(self, method: str, key: str, **more: object) -> str:
        return self._caller.step_url(self, method, key, **more)

    def call(self, kind: str, method: str, url: str, body: object = None) -> Call:
        return self._caller.call(kind, self.id, method, url, body)

    def _inline(self, medium: str, contact: int | None, **more: object) -> Call:
        self._require("content")
        page = [contact] if contact else []
        url = self._caller.render_url(
            self, medium, ExecutionId=next(self.site.execution_ids), **more
        )
        body = notification(self.site, self, page, 0, 1000, len(page))
        return self.call("notify", "POST", url, body)

    def _instantiate(self, kind: str, url: str) -> None:
        call = self.call(kind, "POST", url, {}).expect_ok()
        if call.text or kind == "create":
            if not call.content_type.startswith("application/json"):
                raise SimulatorError(f"The answer to {kind} must be application/json")
            try:
                self.update(dict(json.loads(call.text)))
            except (Refusal, ValueError, TypeError) as error:
                raise SimulatorError(f"Eloqua refuses the answer to {kind}: {error}") from None
        if self.service.type == "content" and len(self.display) < len(DISPLAY):
            raise SimulatorError(f"A content service must answer {kind} with {DISPLAY}")
        with self.site.lock:
            self._siblings[self.bare_id] = self

    def _require(self, *types: str) -> None:
        if self.service.type not in types:
            raise SimulatorError(
                f"{self.service.name} is not a service of type {' or '.join(types)}"
            )
