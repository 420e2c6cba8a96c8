"""An instance of a service: a step on a canvas, or a block in an email or landing page."""

import json
import time
import uuid
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

from elqrelay_tools.simulators.eloqua.appcloud.app import Call
from elqrelay_tools.simulators.eloqua.appcloud.executions import Execution, notification
from elqrelay_tools.simulators.eloqua.appcloud.registration import Service
from elqrelay_tools.simulators.eloqua.data import markup
from elqrelay_tools.simulators.eloqua.data.database import Asset
from elqrelay_tools.simulators.eloqua.data.tables import Table
from elqrelay_tools.simulators.eloqua.refusals import Refusal, SimulatorError, invalid

if TYPE_CHECKING:
    from elqrelay_tools.simulators.eloqua.site import Site

MAX_FIELDS = 249
STARTING_EVENTS = ("Activated", "Active", "ActivatedBySchedule")
_DISPLAY = ("height", "width", "editorImageUrl")


class Step:
    def __init__(
        self, site: "Site", service: Service, asset: Asset, table: Table, page_size: int
    ) -> None:
        self.id = str(uuid.uuid4())
        self.site = site
        self.install_id = site.install_id
        self.service = service
        self.asset = asset
        self.table = table
        self.records_per_notification = page_size
        self.record_definition: dict[str, str] = {}
        self.requires_configuration = False
        self.display: dict[str, Any] = {}
        self.executions: dict[int, Execution] = {}
        self.fed: list[int] = []
        self.deleted = False
        self.created_at = self.updated_at = time.time()

    @property
    def bare_id(self) -> str:
        return self.id.replace("-", "")

    def create(self) -> None:
        self._instantiate("create", self.signed_url("POST", "create_url"))

    def copy(self, campaign: Asset | None = None) -> "Step":
        """What Save As does to this step."""
        asset = campaign or self.site.add_asset(self.asset.type, f"Copy of {self.asset.name}")
        copy = Step(self.site, self.service, asset, self.table, self.records_per_notification)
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
            execution = Execution(self, next(self.site.execution_ids), record_ids)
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

    def update(self, body: Mapping[str, Any]) -> None:
        """Take the settings in an answer to create or copy, or in a call to the Cloud API."""
        definition = body.get("recordDefinition")
        if definition is not None:
            if not isinstance(definition, dict) or len(definition) > MAX_FIELDS:
                raise invalid("recordDefinition", f"Must be at most {MAX_FIELDS} fields.")
            for statement in definition.values():
                try:
                    markup.combination(self.table, statement)
                except markup.MarkupError as error:
                    raise invalid("recordDefinition", str(error), statement) from None
        required = body.get("requiresConfiguration", self.requires_configuration)
        if not isinstance(required, bool):
            raise invalid("requiresConfiguration", "Must be true or false.", required)
        self.record_definition = self.record_definition if definition is None else definition
        self.requires_configuration = required
        self.display |= {key: body[key] for key in _DISPLAY if key in body}
        self.updated_at = time.time()

    def signed_url(self, method: str, key: str, **more: object) -> str:
        parameters: dict[str, object] = {
            "InstanceId": self.id,
            "AssetId": self.asset.id,
            "AssetName": self.asset.name,
            "AssetType": self.asset.type,
            "EntityType": "CustomObjectRecords" if self.table.id else "Contacts",
        }
        if self.table.id:
            parameters["CustomObjectId"] = self.table.id
        if self.site.steps_keep_their_install_id:
            parameters["InstallId"] = self.install_id
        return self.site.signed_url(method, self.service.urls, key, **parameters, **more)

    def render_url(self, medium: str, **more: object) -> str:
        own = f"{medium}_notify_url"
        return self.signed_url("POST", own if own in self.service.urls else "notify_url", **more)

    def call(self, kind: str, method: str, url: str, body: object = None) -> Call:
        return self.site.eloqua.app.call(kind, self.site.name, self.id, method, url, body)

    def _inline(self, medium: str, contact: int | None, **more: object) -> Call:
        self._require("content")
        page = [contact] if contact else []
        url = self.render_url(medium, ExecutionId=next(self.site.execution_ids), **more)
        return self.call("notify", "POST", url, notification(self, page, 0, 1000, len(page)))

    def _instantiate(self, kind: str, url: str) -> None:
        call = self.call(kind, "POST", url, {}).expect_ok()
        if call.text or kind == "create":
            if not call.content_type.startswith("application/json"):
                raise SimulatorError(f"The answer to {kind} must be application/json")
            try:
                self.update(dict(json.loads(call.text)))
            except (Refusal, ValueError, TypeError) as error:
                raise SimulatorError(f"Eloqua refuses the answer to {kind}: {error}") from None
        if self.service.type == "content" and len(self.display) < len(_DISPLAY):
            raise SimulatorError(f"A content service must answer {kind} with {_DISPLAY}")
        with self.site.lock:
            self.site.steps[self.bare_id] = self

    def _require(self, *types: str) -> None:
        if self.service.type not in types:
            raise SimulatorError(
                f"{self.service.name} is not a service of type {' or '.join(types)}"
            )
