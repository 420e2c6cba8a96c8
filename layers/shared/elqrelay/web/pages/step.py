"""A step's configure page."""

from dataclasses import replace
from typing import Any

from elqrelay.errors import VendorError
from elqrelay.explanations import sentence
from elqrelay.installs.configuring import CheckFailed, InvalidSettings
from elqrelay.sdk.service import Service
from elqrelay.store import Store
from elqrelay.store.instances import Instance
from elqrelay.telemetry import log_failure, logger
from elqrelay.web.instances import service_of
from elqrelay.web.pages import trial
from elqrelay.web.pages.editor import Editor
from elqrelay.web.pages.forms import Form
from elqrelay.web.pages.frame import Notice, rendered
from elqrelay.web.pages.tokens import EXPIRED, Post, Visit, user_of
from elqrelay.web.requests import HttpError, Request, Response
from elqrelay.web.routes import custom_object, instance_of


def show(store: Store, request: Request) -> Response:
    service = _service(request)
    instance = instance_of(store, request) or _take_up(store, request, service)
    _learn_place(store, request, instance)
    visit = Visit(instance.install, service.name, instance.id, user=user_of(request))
    return Editor(store, service, instance, visit).settings()


def submit(store: Store, request: Request) -> Response:
    post, service = Post(store, request), _service(request)
    if post.visit.expired:
        return _expired(store, service, post)
    if not (instance := store.instances.get(post.visit.install, post.visit.instance)):
        raise HttpError(404, "This step has been deleted.")
    logger.append_keys(instance=instance.id)
    editor = Editor(store, service, _as_step_of(service, instance), post.visit, post)
    verb, _, overruled = post["action"].partition(" ")
    failed = "Not saved." if verb == "save" else "No test was sent."
    try:
        if verb == "save":
            return editor.save(overruled)
        if verb in ("try", "send") and trial.is_offered(service):
            return editor.test(post, send=verb == "send")
    except InvalidSettings as error:
        general = " ".join(map(sentence, editor.form.blame(error.problems)))
        return editor.settings(400, Notice("bad", failed, general or "Fix what is marked below."))
    except VendorError as error:
        return editor.settings(502, Notice.failure(failed, error))
    except Exception as error:  # a bug in a service must not cost the marketer their typing
        bug = (error.__cause__ or error) if isinstance(error, CheckFailed) else error
        log_failure("A page's form failed", bug)
        text = f"The app met an error ({type(bug).__name__}), which is in its logs."
        return editor.settings(500, Notice("bad", "That did not work.", text))
    if verb == "describe":
        return editor.description()
    editor.form.edit(post)
    return editor.settings()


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
    nothing |= {"summary": [], "overrule": ""}
    return rendered(
        store, "step.html", 401, service=service, form=form, notices=[EXPIRED], **nothing
    )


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
