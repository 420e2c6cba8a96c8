"""A step's configure page."""

from dataclasses import replace
from secrets import token_hex
from typing import Any

from pydantic import BaseModel

from elqrelay.errors import VendorError
from elqrelay.installs import configuring
from elqrelay.installs.configuring import InvalidSettings
from elqrelay.installs.connections import WEB_TIMEOUT, Connections
from elqrelay.sdk.service import Service
from elqrelay.sdk.windows import zones
from elqrelay.store import Store
from elqrelay.store.instances import Instance
from elqrelay.telemetry import log_failure, logger
from elqrelay.web.instances import service_of
from elqrelay.web.pages import trial
from elqrelay.web.pages.banners import banners, lack_of_feed
from elqrelay.web.pages.forms import Form
from elqrelay.web.pages.frame import Notice, page, sentence
from elqrelay.web.pages.lookups import Lookups
from elqrelay.web.pages.tokens import EXPIRED, Post, Visit, user_of
from elqrelay.web.requests import HttpError, Request, Response
from elqrelay.web.routes import custom_object, instance_of

UNKNOWN = Notice(
    "warning",
    "The app has no settings for this step.",
    "They are erased when the app is uninstalled, and not copied between sites. Save them again.",
)


def show(store: Store, request: Request) -> Response:
    service = _service(request)
    instance = instance_of(store, request) or _take_up(store, request, service)
    _learn_place(store, request, instance)
    visit = Visit(instance.install, service.name, instance.id, user=user_of(request))
    return _Editor(store, service, instance, visit).settings()


def submit(store: Store, request: Request) -> Response:
    post, service = Post(store, request), _service(request)
    if post.visit.expired:
        return _expired(store, service, post)
    if not (instance := store.instances.get(post.visit.install, post.visit.instance)):
        raise HttpError(404, "This step has been deleted.")
    logger.append_keys(instance=instance.id)
    editor = _Editor(store, service, _as_step_of(service, instance), post.visit)
    editor.form.read(post)
    action = post["action"]
    failed = "Not saved." if action == "save" else "No test was sent."
    try:
        if action == "save":
            return editor.save()
        if action in ("try", "send") and trial.is_offered(service):
            return editor.test(post, send=action == "send")
    except InvalidSettings as error:
        general = " ".join(map(sentence, editor.form.blame(error.problems)))
        return editor.settings(400, Notice("bad", failed, general or "Fix what is marked below."))
    except VendorError as error:
        return editor.settings(502, Notice("bad", failed, sentence(error)))
    except Exception as error:  # a bug in a service must not cost the marketer their typing
        log_failure("A page's form failed", error)
        text = f"The app met an error ({type(error).__name__}), which is in its logs."
        return editor.settings(500, Notice("bad", "That did not work.", text))
    editor.form.edit(action)
    return editor.settings()


class _Editor:
    def __init__(self, store: Store, service: Service, instance: Instance, visit: Visit) -> None:
        self.form = Form(service.settings, instance.settings)
        self._store = store
        self._service = service
        self._instance = instance
        self._visit = visit
        self._connections = Connections(store, instance.install, timeout=WEB_TIMEOUT)
        self._lookups = Lookups(self._connections, instance)

    def settings(self, status: int = 200, *notices: Notice) -> Response:
        fields = self._lookups.fields
        self.form.name_fields(fields)
        typed, _ = self.form.values(fields)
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
            fields=list(fields.by_label) if names_fields else [],
            notices=[*notices, *unknown, *self._lookups.notices()],
            can_try=trial.is_offered(self._service),
        )

    def save(self) -> Response:
        step = self._store, self._connections, self._service, self._instance
        configuring.configure(*step, self._typed(), by=self._visit.user)
        logger.info("Saved a step's settings")
        self.form = Form(self._service.settings, self._instance.settings)
        return self.settings(200, Notice("good", "Saved.", "You can close this window."))

    def test(self, post: Post, *, send: bool) -> Response:
        step = self._connections.step(self._instance, self._validate(self._typed()))
        samples = trial.samples(self._service, step, self._lookups.fields, post)
        notices = []
        if send:
            notices.append(trial.send(self._store, self._service, step, samples, post["once"]))
        return self._page("trial.html", 200, samples=samples, notices=notices, once=token_hex(16))

    def _typed(self) -> dict[str, Any]:
        typed, problems = self.form.values(self._lookups.fields)
        if problems:
            try:
                self._validate(typed)  # so that every mistake is shown at once
            except InvalidSettings as error:
                problems |= {at: t for at, t in error.problems.items() if at and at not in problems}
            except VendorError:
                pass
            raise InvalidSettings(problems)
        return typed

    def _validate(self, typed: dict[str, Any]) -> BaseModel:
        step = self._store, self._connections, self._service, self._instance
        return configuring.validate(*step, typed)

    def _page(self, template: str, status: int, notices: list[Notice], **values: Any) -> Response:
        if self._service.waits_for:
            notices = [*notices, *lack_of_feed(self._store.feeds.get(self._instance.install))]
        return page(
            self._store,
            template,
            status,
            service=self._service,
            custom_object=self._instance.custom_object,
            form=self.form,
            notices=[*notices, *banners(self._connections.install, self._instance)],
            token=self._visit.token(self._store),
            **values,
        )


def _service(request: Request) -> Service:
    if not (service := service_of(request)):
        raise HttpError(404, "The app has no such service.")
    return service


def _take_up(store: Store, request: Request, service: Service) -> Instance:
    """A step that Eloqua has and we do not."""
    if not store.installs.get(request.install):
        raise HttpError(404, "The app is not installed. Install it from the AppCloud Catalog.")
    blank = Instance(install=request.install, id=request.id("instance"))
    return _as_step_of(service, store.instances.create(_as_step_of(service, blank)))


def _as_step_of(service: Service, instance: Instance) -> Instance:
    """A step whose service has been renamed keeps what is stored until it is saved."""
    if instance.service == service.name:
        return instance
    return replace(instance, service=service.name, kind=service.kind, settings=None, unknown=True)


def _expired(store: Store, service: Service, post: Post) -> Response:
    """Only what was posted goes back: nothing stored is read, and no vendor is asked."""
    form = Form(service.settings, None)
    form.read(post)
    nothing: dict[str, Any] = {"token": "", "custom_object": "", "fields": [], "can_try": False}
    return page(store, "step.html", 401, service=service, form=form, notices=[EXPIRED], **nothing)


def _learn_place(store: Store, request: Request, instance: Instance) -> None:
    """Eloqua may not have said where a step is when it was created or copied."""
    learnt = {}
    if not instance.custom_object and "object" in request.query:
        learnt["custom_object"] = custom_object(request)
    if not instance.asset and "asset" in request.query:
        learnt["asset"] = request.query["asset"][:64]
        learnt["asset_type"] = request.query.get("assettype", "")[:64]
    if any(learnt.values()):
        store.instances.update(instance, **learnt)
