"""One Eloqua customer: its data, its user, its install of the app, and its switches."""

import itertools
import secrets
from collections import Counter
from collections.abc import Mapping
from typing import Any

from elqrelay_tools.simulators.eloqua.data.database import Database
from elqrelay_tools.simulators.eloqua.state.steps import StepState


class SiteState(Database):
    def __init__(self, name: str, id: int) -> None:
        super().__init__()
        self.name = name
        self.id = id
        self.user, self.user_id, self.password = "API.User", 9, secrets.token_hex(8)
        self.pod = 0
        self.install_id = self.install_guid = ""
        self.installed = False
        self.steps: Mapping[str, StepState] = {}
        self.deployments: list[dict[str, Any]] = []
        self.counts: Counter[str] = Counter()
        self.execution_ids = itertools.count(1001)

        self.flags = ("False", "True")
        self.keeps_unfilled_parameters = False
        self.signs_retries_afresh = True
        self.old_access_token_survives = True
        self.refused_refresh_status = 400
        self.denies_access = False
        self.allows_our_address = True
        self.steps_keep_their_install_id = False
        self.may_export = True
        self.failed_sync_status = "error"
        self.activity_limit = 5_000_000
        self.campaign_response_step: StepState | None = None

    @property
    def basic_auth(self) -> tuple[str, str]:
        return f"{self.name}\\{self.user}", self.password

    def count(self, what: str) -> None:
        with self.lock:
            self.counts[what] += 1

    def parameters(self, app_id: str) -> dict[str, object]:
        """The values of the {Parameters} that any of the app's URLs may hold."""
        return {
            "InstallId": self.install_id,
            "UserName": self.user,
            "UserId": self.user_id,
            "UserCulture": "en-US",
            "SiteName": self.name,
            "SiteId": self.id,
            "AppId": app_id,
        }
