"""The form on a step's configure page: showing it, saving it, and sending a test from it."""

import json
import re
from collections.abc import Sequence
from contextlib import suppress
from hashlib import sha256
from secrets import token_hex
from typing import Any

from pydantic import BaseModel

from elqrelay.errors import VendorError
from elqrelay.explanations import sentence
from elqrelay.installs import configuring
from elqrelay.installs.configuring import InvalidSettings, ValidSettings
from elqrelay.installs.connections import WEB_TIMEOUT, Connections, vendor_http
from elqrelay.installs.sealing import unsealed
from elqrelay.sdk.markers import ignored
from elqrelay.sdk.secrets import secrets_among
from elqrelay.sdk.service import Service
from elqrelay.sdk.summary import summary
from elqrelay.sdk.verdicts import Caution
from elqrelay.sdk.windows import zones
from elqrelay.store import Store
from elqrelay.store.instances import Instance
from elqrelay.telemetry import logger
from elqrelay.web.pages import hiding, trial
from elqrelay.web.pages.banners import banners, lack_of_feed
from elqrelay.web.pages.forms import Form
from elqrelay.web.pages.frame import Notice, rendered
from elqrelay.web.pages.hurried import HurriedHttp, went_unchecked
from elqrelay.web.pages.lookups import Lookups
from elqrelay.web.pages.tokens import Post, Visit
from elqrelay.web.pages.typed_secrets import NOTHING_KEPT
from elqrelay.web.requests import Response

UNKNOWN = Notice(
    "warning",
    "The app has no settings for this step.",
    "They are erased when the app is uninstalled, and not copied between sites. Save them again.",
)
SAVED = Notice("good", "Saved.", "You can close this window.")
UNCHECKED = Notice(
    "warning",
    "Responsys did not answer, so names were not checked.",
    "Save again later, or send a test, before you activate the campaign.",
)


class Editor:
    def __init__(
        self,
        store: Store,
        service: Service,
        instance: Instance,
        visit: Visit,
        post: Post | None = None,
    ) -> None:
        self.form = Form(service.settings, unsealed(store, instance).settings)
        self._store = store
        self._service = service
        self._instance = instance
        self._visit = visit
        self._unsaved = post
        self._responsys_http = HurriedHttp(vendor_http(store, WEB_TIMEOUT))
        self._connections = Connections(
            store, instance.install, timeout=WEB_TIMEOUT, responsys_http=self._responsys_http
        )
        self._lookups = Lookups(self._connections, instance, self._responsys_http.require_time)
        if post:
            self.form.read(post)

    def settings(
        self,
        status: int = 200,
        *notices: Notice,
        cautions: Sequence[Caution] | None = None,
        overrule: str = "",
    ) -> Response:
        """Until a save has run the service's check, the only cautions are of ignored settings."""
        fields = self._lookups.fields
        self.form.name_fields(fields)
        typed, parsed = self._read()
        if cautions is None:
            cautions = list(ignored(parsed)) if parsed else []
        general = [Notice("warning", sentence(each)) for each in self.form.caution(cautions)]
        self.form.bring_forward(typed)
        for entry in self.form:
            if entry.control.choices:
                entry.suggestions = self._lookups.suggestions(entry.control.choices, typed)
            elif entry.control.kind == "window":
                entry.suggestions = zones()
        names_fields = any(entry.control.names_fields for entry in self.form)
        unknown = [UNKNOWN] if self._instance.unknown else []
        return self._page(
            "step.html",
            status,
            summary=self._describe(typed, parsed),
            fields=list(fields.by_label) if names_fields else [],
            notices=[*notices, *general, *unknown, *self._lookups.notices()],
            can_try=trial.is_offered(self._service),
            overrule=overrule,
            more_style=hiding.style(self.form),
            has_preview=any(entry.has_preview for entry in self.form),
        )

    def description(self) -> Response:
        """The parts of the page that its script keeps in step with the typing."""
        said = self._describe(*self._read())
        return rendered(self._store, "described.html", form=self.form, summary=said)

    def save(self, overruled: str) -> Response:
        """`overruled` names the cautions that the marketer saw, so that a new one is seen too."""
        checked = self._validate()
        digest = sha256(repr(checked.cautions).encode()).hexdigest()[:16]
        if checked.cautions and overruled != digest:
            count = len(checked.cautions)
            read = "Read the warning below" if count == 1 else f"Read the {count} warnings below"
            text = f"{read}. If the settings are what you mean, press Save anyway."
            notice = Notice("warning", "Not saved yet.", text)
            return self.settings(200, notice, cautions=checked.cautions, overrule=digest)
        step = self._store, self._connections, self._service, self._instance
        configuring.save(*step, checked, by=self._visit.user)
        logger.info("Saved a step's settings")
        self.form, self._unsaved = Form(self._service.settings, checked.text), None
        unchecked = [UNCHECKED] if went_unchecked(self._connections, self._responsys_http) else []
        return self.settings(200, SAVED, *unchecked, cautions=checked.cautions)

    def test(self, post: Post, *, send: bool) -> Response:
        step = self._connections.step(self._instance, self._validate().settings)
        samples = trial.samples(self._service, step, self._lookups.fields, post)
        notices = []
        if send:
            notices.append(trial.send(self._store, self._service, step, samples, post["once"]))
        return self._page("trial.html", 200, samples=samples, notices=notices, once=token_hex(16))

    def _read(self) -> tuple[dict[str, Any], BaseModel | None]:
        """What has been typed, and the settings that it makes if it is complete."""
        typed, problems = self.form.values(self._lookups.fields)
        self._lookups.secrets = secrets_among(self._service.settings, typed)
        with suppress(Exception):  # a service's validators can raise anything, as saving will say
            if not problems:
                return typed, self._service.settings.model_validate_json(json.dumps(typed))
        return typed, None

    def _describe(self, typed: dict[str, Any], parsed: BaseModel | None) -> list[tuple[str, bool]]:
        """Fills in the hints, and returns each sentence of the summary and whether it is stark."""
        for entry in self.form:
            if entry.control.hint:
                entry.hint = self._lookups.hint(entry.control.hint, typed)
        if parsed is None:
            return []
        said = self._lookups.on_step(parsed, lambda step: summary(self._service, step))
        label = self._lookups.fields.label
        return [
            (
                re.sub(r"\{\{.*?\}\}", lambda m: label(m[0]), sentence(each)),
                isinstance(each, Caution),
            )
            for each in said
        ]

    def _validate(self) -> ValidSettings:
        typed, problems = self.form.values(self._lookups.fields)
        step = self._store, self._connections, self._service, self._instance
        if not problems:
            return configuring.validate(*step, typed)
        try:
            configuring.validate(*step, typed)  # so that every mistake is shown at once
        except InvalidSettings as error:
            problems |= {at: t for at, t in error.problems.items() if at and at not in problems}
        except VendorError:
            pass
        raise InvalidSettings(problems)

    def _page(self, template: str, status: int, notices: list[Notice], **values: Any) -> Response:
        if self._service.waits_for:
            notices = [*notices, *lack_of_feed(self._store.feeds.get(self._instance.install))]
        unsaved = self._unsaved
        return rendered(
            self._store,
            template,
            status,
            service=self._service,
            custom_object=self._instance.custom_object,
            form=self.form,
            notices=[*notices, *banners(self._connections.install, self._instance)],
            token=self._visit.token(self._store),
            kept=unsaved.keep(self._store, self.form.secret_inputs) if unsaved else NOTHING_KEPT,
            **values,
        )
