"""Eloqua shuts down an app whose calls fail, so a call fails only if it would otherwise be lost."""

import time
from datetime import timedelta
from urllib.parse import urlsplit

import pytest
import requests
from pydantic import BaseModel, model_validator

from elqrelay import RetryLater, html
from elqrelay.sdk.mistakes import ServiceError
from elqrelay_services import app
from elqrelay_tools import registration
from elqrelay_tools.local.customer import WELCOME
from tests.support.inprocess.aws import refusal
from tests.support.visitor import Page

MEMBER = {"list": "CONTACTS", "test": "exists"}
BLOCK = {"list": "CONTACTS", "template": "Hello"}
FEEDER = {"fields": {"email": "{{Contact.Field(C_EmailAddress)}}"}}


def forget_everything(scene):
    scene.site.uninstall(keep_steps=True)
    scene.customer.install = scene.install = scene.site.install()
    scene.customer.connect()


def register(scene):
    scene.stack.eloqua.register(registration.forms(scene.stack.base_url, app))


def test_a_days_late_and_repeated_deletes_do_not_shut_the_app_down(scene):
    steps = [scene.customer.add_step("responsys-email") for _ in range(40)]
    calls = [step.delete() for step in steps[:10] * 2]
    url_of = {step: step.signed_url("DELETE", "delete_url") for step in steps}
    scene.site.uninstall()
    calls += [step.call("delete", "DELETE", url_of[step]) for step in steps * 3]
    assert {each.status for each in calls} == {204}
    assert scene.stack.eloqua.app.status == "Up"


@pytest.mark.parametrize("per_notification", [1000, 0])
@pytest.mark.parametrize(
    ("service", "settings"), [("responsys-email", WELCOME), ("responsys-member", MEMBER)]
)
def test_an_unknown_steps_records_are_reported_invalid(scene, service, settings, per_notification):
    step = scene.customer.add_step(service, settings, records_per_notification=per_notification)
    forget_everything(scene)
    execution = step.run(scene.customer.add_people(2))
    scene.stack.settle()
    assert ([each.status for each in execution.calls], scene.sent) == ([204], [])
    assert execution.counts() == {"invalid": 2}
    assert "open it and save them" in scene.results(step.id)[0][1]


def test_a_step_that_needs_no_settings_is_not_run_on_its_defaults_until_it_is_saved(
    scene, services
):
    ran = []
    services.action("mine")(lambda record, step: ran.append(record.id))
    register(scene)
    table = scene.site.add_custom_object("Orders", ["Code"])
    orders = list(scene.site.add_records(table, [{"Code": "A"}]))
    step = scene.customer.add_step("mine", custom_object=table)
    forget_everything(scene)
    first, copy = step.run(orders), step.copy()
    scene.stack.settle()
    assert (first.counts(), ran, copy.requires_configuration) == ({"invalid": 1}, [], True)

    assert "Saved" in Page.open(copy.configure_url()).press("save").notices
    second = copy.run(orders)
    scene.stack.settle()
    assert (second.counts(), len(ran)) == ({"complete": 1}, 1)


def test_an_unknown_step_opens_blank_and_once_saved_is_kept_and_can_be_retried(scene):
    scene.step = step = scene.customer.add_step("responsys-email", WELCOME)
    forget_everything(scene)
    step.run([scene.contact()])
    scene.stack.settle()
    page = Page.open(step.configure_url())
    assert (page.status, page["campaign"], "no settings" in page.notices) == (200, [""], True)

    assert page.press("save", campaign="Welcome").notices.startswith("Saved")
    assert scene.stack.store.instances.get(scene.install, step.id).expires is None
    scene.retry()
    assert scene.sent == ["ada@example.com"]


def test_a_step_that_is_called_as_another_service_sends_nothing_until_it_is_saved_as_that(scene):
    step = scene.customer.add_step("responsys-email", WELCOME)
    step.service = scene.stack.eloqua.app.registration.services["responsys-sms"]
    execution = step.run([scene.contact()])
    scene.stack.settle()
    page, stored = Page.open(step.configure_url()), scene.stack.stack.instance
    assert (execution.counts(), scene.sent, page["campaign"]) == ({"invalid": 1}, [], [""])
    assert stored(step.id).service == "responsys-email"

    page.press("save", campaign="Reminder")
    assert stored(step.id).service == "responsys-sms"


def test_an_unknown_feeder_that_is_started_feeds_once_it_is_saved(scene):
    feeder = scene.customer.add_step("queue-feeder", FEEDER)
    forget_everything(scene)
    assert feeder.activate().ok
    scene.stack.settle()
    scene.customer.configure(feeder, FEEDER)
    message = {"install": scene.install, "instance": feeder.id, "records": [{"email": "a@x.com"}]}
    scene.stack.send("FeedQueue", message)
    scene.stack.settle()
    assert len(feeder.fed) == 1


def test_after_an_uninstall_only_records_are_refused(scene):
    site, add = scene.site, scene.customer.add_step
    step, block = add("responsys-email", WELCOME), add("responsys-content", BLOCK)
    feeder, menu = add("queue-feeder", FEEDER), site.menu_url("activity")
    site.uninstall(keep_steps=True)
    site.install_id = scene.install
    calls = [block.landing_page(), block.email_preview(), feeder.deactivate(), site.status()]
    calls += [*site.fire("Email", "Updated", 1), site.uninstall_earlier(scene.install)]
    assert all(each.ok for each in calls)
    assert block.copy().requires_configuration
    for url in (step.configure_url(), site.configure_url(), menu):
        page = Page.open(url)
        assert (page.status, "installed" in page.text) == (200, True)
    assert [each.status for each in step.run([scene.contact()], notify=False).notify()] == [404]
    assert not any(scene.stack.store.instances.of(scene.install))


def test_when_aws_fails_only_a_call_with_something_to_store_fails(scene):
    add = scene.customer.add_step
    step, block = add("responsys-email", WELCOME), add("responsys-content", BLOCK)

    def fail(operation, request):
        if operation in ("invoke", "put_object") or "credential#" in str(request):
            raise refusal("InternalError", operation)

    scene.stack.aws.before_call = fail
    visit, page = block.landing_page(scene.contact()), Page.open(scene.site.configure_url())
    assert (visit.status, visit.text, scene.site.status().status) == (200, "", 200)
    assert (page.status, "Try it again" in page.text) == (200, True)
    assert [each.status for each in step.run([1], notify=False).notify()] == [503]


def test_a_visitor_whose_content_hangs_gets_a_strangers(scene, services, monkeypatch):
    @services.content("mine")
    def mine(record, step):
        time.sleep(60 if record.id else 0)
        return html("Hello")

    register(scene)
    monkeypatch.setattr("elqrelay.delivery.rendering.PATIENCE", 0.05)
    block = scene.customer.add_step("mine")
    message = {"install": scene.install, "instance": block.id, "record": {"Id": "1"}}
    assert scene.stack.invoke("Render", message) == "Hello"


@pytest.mark.parametrize(
    ("options", "size"), [({}, (600, 200)), ({"size": (300, 250)}, (300, 250))]
)
def test_a_block_keeps_its_size_and_image_when_it_is_saved(scene, services, options, size):
    services.content("mine", **options)(lambda record, step: "Hello")
    register(scene)
    block = scene.customer.add_step("mine")
    created = dict(block.display)
    scene.customer.configure(block, {})
    assert block.display == block.copy().display == created
    assert (created["width"], created["height"]) == size
    assert requests.get(created["editorImageUrl"]).headers["content-type"] == "image/png"


@pytest.mark.parametrize("size", [600, (600,), (600, 0), ("600", "200")])
def test_a_size_that_is_not_two_numbers_is_refused(services, size):
    with pytest.raises(ServiceError, match="a width and a height"):
        services.content("mine", size=size)(lambda record, step: "")


class Offer(BaseModel):
    offer: str = "default"


def test_a_retry_runs_nothing_until_the_step_is_saved(scene, services):
    ran = []
    services.action("mine", settings=Offer)(lambda record, step: ran.append(step.settings.offer))
    register(scene)
    scene.step = step = scene.customer.add_step("mine", {"offer": "chosen"})
    forget_everything(scene)
    step.run([scene.contact()])
    scene.stack.settle()
    scene.retry()
    assert ran == []
    scene.customer.configure(step, {"offer": "chosen again"})
    scene.retry()
    assert ran == ["chosen again"]


def test_a_retry_does_not_run_the_service_that_a_step_had_before(scene):
    scene.step = step = scene.customer.add_step("responsys-email", WELCOME)
    step.service = scene.stack.eloqua.app.registration.services["responsys-sms"]
    step.run([scene.contact()])
    scene.stack.settle()
    scene.retry()
    assert scene.sent == []


def test_an_unknown_feeder_is_not_polled_and_an_unknown_block_stays_empty(scene, services):
    options = {"every": timedelta(minutes=5), "writes": FEEDER["fields"]}
    services.feeder("feeds", settings=Offer, **options)(lambda *_: [{"email": "a@example.com"}])
    services.content("shows", settings=Offer)(lambda record, step: step.settings.offer)
    register(scene)
    feeder, block = (scene.customer.add_step(n, {"offer": "chosen"}) for n in ("feeds", "shows"))
    forget_everything(scene)
    feeder.activate()
    Page.open(block.configure_url())
    scene.stack.settle()
    scene.stack.sweep()
    scene.stack.settle()
    assert (feeder.fed, block.landing_page().text) == ([], "")


def test_a_late_notification_does_not_restart_a_deleted_steps_waiting_work(scene, services):
    tries = []

    @services.action("mine", settings=Offer)
    def mine(record, step):
        tries.append(step.settings.offer)
        raise RetryLater("Not yet")

    step = scene.start("mine", {"offer": "chosen"}, [scene.contact()])
    scene.stack.clock.run(5)
    step.delete()
    scene.execution.notify()
    scene.stack.settle()
    assert tries == ["chosen"]


@pytest.mark.parametrize("hours_between", [0, 2])
def test_a_step_that_keeps_an_uninstalled_id_can_be_saved_and_run(scene, hours_between):
    scene.site.steps_keep_their_install_id = True
    step, first = scene.customer.add_step("responsys-email", WELCOME), scene.install
    scene.site.uninstall(keep_steps=True)
    scene.stack.clock.skip(hours_between * 3600)
    scene.stack.sweep()
    scene.customer.install = scene.site.install()
    scene.customer.connect()
    before = step.run([scene.contact("before@example.com")])
    scene.stack.settle()
    assert "Saved" in Page.open(step.configure_url()).press("save", campaign="Welcome").notices
    scene.stack.clock.skip(7200)
    scene.stack.sweep()
    step.run([scene.contact()])
    scene.stack.settle()
    assert (before.counts(), scene.sent) == ({"invalid": 1}, ["ada@example.com"])
    assert scene.site.uninstall_earlier(first).ok
    assert scene.stack.store.installs.get(first)


def test_a_step_is_created_even_if_its_validator_has_a_bug(scene, services):
    class Buggy(BaseModel):
        name: str | None = None

        @model_validator(mode="after")
        def tidy(self):
            return self.name.strip()

    services.action("mine", settings=Buggy)(lambda record, step: None)
    register(scene)
    assert scene.site.add_step("mine").requires_configuration


def test_a_menu_that_hangs_is_stopped(scene, services, monkeypatch):
    services.menu("mine")(lambda asset, context: time.sleep(30))
    register(scene)
    monkeypatch.setattr("elqrelay.web.pages.menu.PATIENCE", 0.05)
    url = urlsplit(scene.site.menu_url("mine"))
    event = {  # handed over here, since only the main thread can be interrupted
        "routeKey": "GET /services/{service}/open",
        "rawPath": url.path,
        "rawQueryString": url.query,
        "pathParameters": {"service": "mine"},
        "requestContext": {"domainName": url.netloc, "http": {"method": "GET"}},
    }
    answer = scene.stack.invoke("Pages", event)
    assert (answer["statusCode"], "Interrupted" in answer["body"]) == (200, True)
