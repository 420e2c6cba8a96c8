"""What one customer's user does in Eloqua, and what a test asks about that customer."""

import time
import uuid
from collections.abc import Callable
from datetime import datetime
from urllib.parse import urljoin

import requests

from elqrelay_tools.simulators.eloqua import times
from elqrelay_tools.simulators.eloqua.apis.login_api import SITE_COOKIE
from elqrelay_tools.simulators.eloqua.appcloud.app import Call, send
from elqrelay_tools.simulators.eloqua.appcloud.registration import FIREHOSE_EVENTS, Service
from elqrelay_tools.simulators.eloqua.bulk.staging import Staging
from elqrelay_tools.simulators.eloqua.canvas.caller import Caller
from elqrelay_tools.simulators.eloqua.canvas.steps import Step
from elqrelay_tools.simulators.eloqua.data.database import Asset
from elqrelay_tools.simulators.eloqua.data.tables import Table
from elqrelay_tools.simulators.eloqua.refusals import SimulatorError
from elqrelay_tools.simulators.eloqua.state.eloqua import EloquaState
from elqrelay_tools.simulators.eloqua.state.site import SiteState

SOFT_LIMITS = {"imports": 2000, "exports": 2000, "syncActions": 4000}
_MAX_REDIRECTS = 10


class Site(SiteState):
    steps: dict[str, Step]

    def __init__(
        self, eloqua: EloquaState, pod_url: Callable[[int], str], name: str, id: int
    ) -> None:
        super().__init__(name, id)
        self.eloqua = eloqua
        self.staging = Staging(eloqua)
        self.definitions, self.syncs = self.staging.definitions, self.staging.syncs
        self._pod_url = pod_url
        self._caller = Caller(eloqua.app, self, eloqua.pause)

    @property
    def url(self) -> str:
        return self._pod_url(self.pod)

    def move_pod(self) -> None:
        self.pod += 1

    def issue_tokens(self) -> dict[str, object]:
        """A token answer, as if the user had just authorised the app."""
        return self.eloqua.tokens.issue(self.name).answer()

    def expire_tokens(self) -> None:
        self.eloqua.tokens.end(self.name, revoke=False)

    def revoke(self) -> None:
        self.eloqua.tokens.end(self.name, revoke=True)

    def expire_exports(self) -> None:
        with self.lock:
            for sync in self.syncs:
                sync.expires_at = 0

    def busiest_hour(self, kind: str) -> int:
        """The most syncs of a kind in any (scaled) hour, to hold against SOFT_LIMITS."""
        starts = [sync.created_at for sync in list(self.syncs) if sync.definition.kind == kind]
        hour, first, most = times.HOUR * self.eloqua.time_scale, 0, 0
        for last, start in enumerate(starts):
            while starts[first] <= start - hour:
                first += 1
            most = max(most, last - first + 1)
        return most

    def install(self, *, authorize_as: "Site | None" = None) -> str:
        """Install the app as its admin would in a browser. A reinstall has a new id too."""
        call = self.enable()
        if call.location:
            page = (authorize_as or self).browse(urljoin(call.url, call.location))
            if not self.installed:
                raise SimulatorError(f"The install stopped at {page.status_code}: {page.text}")
        return self.install_id

    def enable(self) -> Call:
        """The first half of an install: the answer's `location` is where the browser goes."""
        self.install_id, self.install_guid = str(uuid.uuid4()), str(uuid.uuid4())
        self.installed = False
        self.eloqua.signed_in = self
        callback = f"{self.url}/Apps/Cloud/Admin/Install/Callback/{self.install_id}"
        call = self._call_app("enable", "POST", CallbackUrl=f"{callback}?guid={self.install_guid}")
        if not call.location:
            self.installed = call.expect_ok().ok
        return call

    def uninstall(self, *, keep_steps: bool = False) -> Call:
        """The guide does not say what becomes of the steps."""
        self.revoke()
        call = self._call_app("uninstall", "POST")
        self.install_id, self.installed = "", False
        for step in () if keep_steps else list(self.steps.values()):
            step.deleted = True
        return call

    def uninstall_earlier(self, install_id: str) -> Call:
        """Tell the app that an install is gone, after a reinstall has replaced it."""
        return self._call_app("uninstall", "POST", InstallId=install_id)

    def status(self) -> Call:
        return self._call_app("status", "GET")

    def configure_url(self) -> str:
        return self._caller.signed_url("GET", self.eloqua.app.registration.urls, "configure_url")

    def menu_url(self, service_name: str, asset: Asset | None = None) -> str:
        about = (
            {"AssetId": asset.id, "AssetName": asset.name, "AssetType": asset.type} if asset else {}
        )
        return self._caller.signed_url(
            "GET", self._service(service_name).urls, "action_url", **about
        )

    def browse(self, url: str) -> requests.Response:
        """Open a page as this site's user, and follow its redirects."""
        for _ in range(_MAX_REDIRECTS):
            at_login = url.startswith(f"{self.eloqua.url}/")
            page = send(
                "GET", url, None, {"Cookie": f"{SITE_COOKIE}={self.name}"} if at_login else {}
            )
            if not page.is_redirect:
                return page
            url = urljoin(url, page.headers["Location"])
        raise SimulatorError(f"Too many redirects, the last to {url}")

    def add_step(
        self,
        service_name: str,
        *,
        campaign: Asset | None = None,
        custom_object: Table | None = None,
        records_per_notification: int | None = None,
    ) -> Step:
        """Drag a service onto `campaign`, or onto a new campaign, program or email."""
        service = self._service(service_name)
        if service.type in ("menu", "firehose") or (custom_object and service.type == "content"):
            raise SimulatorError(f"{service_name} cannot be a step here: it is a {service.type}")
        kind = "Email" if service.type == "content" else "Program" if custom_object else "Campaign"
        asset = campaign or self.add_asset(kind, f"{kind} for {service_name}"[:100])
        if records_per_notification is None:
            records_per_notification = service.records_per_notification
        table = custom_object or self.contacts
        step = Step(self._caller, self.steps, service, asset, table, records_per_notification)
        step.create()
        return step

    def fire(
        self, asset_type: str, event_type: str, asset_id: int, name: str = "", **changes: object
    ) -> list[Call]:
        """Tell each subscribed firehose of an event. `changes` replace keys of the body."""
        if event_type not in FIREHOSE_EVENTS.get(asset_type, "").split():
            raise SimulatorError(f"The firehose has no {event_type} event for {asset_type}")
        asset = self.assets[asset_type].get(asset_id)
        name = name or (asset.name if asset else f"{asset_type} {asset_id}")
        date = datetime.fromtimestamp(time.time(), times.EASTERN).strftime("%m/%d/%Y %I:%M:%S %p")
        body = {
            "siteId": str(self.id),
            "assetId": str(asset_id),
            "assetType": asset_type,
            "eventDate": date,
            "eventType": event_type,
            "userId": str(self.user_id),
            "userName": self.user,
            "msgAttributes": {"name": name},
        } | changes
        about = {"AssetId": asset_id, "AssetName": name, "AssetType": asset_type}
        calls = []
        for service in self.eloqua.app.registration.services.values():
            if service.type == "firehose" and service.subscribes(asset_type, event_type):
                url = self._caller.signed_url(
                    "POST", service.urls, "notify_url", EventType=event_type, **about
                )
                calls.append(self._caller.call("firehose", "", "POST", url, body))
        return calls

    def _service(self, name: str) -> Service:
        services = self.eloqua.app.registration.services
        if not self.installed:
            raise SimulatorError(f"{self.name} has not installed the app")
        if name not in services:
            raise SimulatorError(f"No service is named {name!r}; there are {', '.join(services)}")
        return services[name]

    def _call_app(self, kind: str, method: str, **more: object) -> Call:
        url = self._caller.signed_url(
            method, self.eloqua.app.registration.urls, f"{kind}_url", **more
        )
        return self._caller.call(kind, "", method, url)
