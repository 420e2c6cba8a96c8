"""Calls the app on one site's behalf, at the URLs that the app registered."""

from collections.abc import Callable, Mapping

from elqrelay_tools.simulators.eloqua.appcloud.app import App, Call
from elqrelay_tools.simulators.eloqua.appcloud.registration import fill
from elqrelay_tools.simulators.eloqua.refusals import SimulatorError
from elqrelay_tools.simulators.eloqua.state.site import SiteState
from elqrelay_tools.simulators.eloqua.state.steps import StepState


class Caller:
    def __init__(self, app: App, site: SiteState, pause: Callable[[float], bool]) -> None:
        """`pause` waits so many of Eloqua's seconds, and says whether it has closed meanwhile."""
        self.site = site
        self.pause = pause
        self._app = app

    def signed_url(self, method: str, urls: Mapping[str, str], key: str, **more: object) -> str:
        if key not in urls:
            raise SimulatorError(f"No {key} is registered")
        parameters = self.site.parameters(self._app.client_id) | more
        url = fill(urls[key], parameters, keep_unknown=self.site.keeps_unfilled_parameters)
        return self._app.sign(method, url)

    def step_url(self, step: StepState, method: str, key: str, **more: object) -> str:
        parameters: dict[str, object] = {
            "InstanceId": step.id,
            "AssetId": step.asset.id,
            "AssetName": step.asset.name,
            "AssetType": step.asset.type,
            "EntityType": "CustomObjectRecords" if step.table.id else "Contacts",
        }
        if step.table.id:
            parameters["CustomObjectId"] = step.table.id
        if self.site.steps_keep_their_install_id:
            parameters["InstallId"] = step.install_id
        return self.signed_url(method, step.service.urls, key, **parameters, **more)

    def render_url(self, step: StepState, medium: str, **more: object) -> str:
        own = f"{medium}_notify_url"
        return self.step_url(
            step, "POST", own if own in step.service.urls else "notify_url", **more
        )

    def call(self, kind: str, instance: str, method: str, url: str, body: object = None) -> Call:
        return self._app.call(kind, self.site.name, instance, method, url, body)
