"""Each install has a new id, and the site is what lasts."""

from dataclasses import replace
from uuid import uuid4

import pytest

from elqrelay.store.instances import Instance
from elqrelay_tools.local.customer import WELCOME
from elqrelay_tools.simulators.eloqua import SimulatorError
from tests.support.visitor import Page

FEEDER = {"fields": {"email": "{{Contact.Field(C_EmailAddress)}}"}}


def reinstall(scene):
    scene.site.revoke()
    return scene.site.install()


@pytest.mark.parametrize("under_the_old_id", [False, True])
def test_steps_the_connection_and_waiting_work_carry_on(scene, under_the_old_id):
    scene.site.steps_keep_their_install_id = under_the_old_id
    with scene.account.maintenance():
        step = scene.start("responsys-email", WELCOME, [scene.contact("before@example.com")])
        scene.stack.clock.run(60)
        assert reinstall(scene) != scene.install
    scene.execution.notify()  # a repeat, which may now have another install id
    later = step.copy().run([scene.contact("after@example.com")])
    scene.stack.settle()

    assert sorted(scene.sent) == ["after@example.com", "before@example.com"]
    assert scene.execution.counts() == later.counts() == {"complete": 1}
    assert Page.open(step.configure_url())["campaign"] == ["Welcome"]
    assert "Connected" in scene.site.status().text.title()
    assert [each.site_id for each in scene.stack.store.installs.all()].count(
        str(scene.site.id)
    ) == 1


def test_the_queues_take_either_id_and_a_key_counts_once_across_them(scene):
    feeder = scene.customer.add_step("queue-feeder", FEEDER)
    new_id = reinstall(scene)
    feeder.activate()
    for install in (new_id, scene.install):
        scene.queue_send("ada@example.com", install=install, idempotency_key="order 1")
        records = [{"email": f"{install}@example.com"}]
        scene.stack.send(
            "FeedQueue", {"install": install, "instance": feeder.id, "records": records}
        )
    scene.stack.settle()
    assert (scene.sent, len(feeder.fed)) == (["ada@example.com"], 2)
    assert scene.stack.aws.events[-1]["install"] == new_id


def test_only_uninstalling_the_current_id_erases(scene):
    step = scene.customer.add_step("responsys-email", WELCOME)
    second, third = reinstall(scene), reinstall(scene)
    for superseded in (scene.install, second):
        assert scene.site.uninstall_earlier(superseded).ok
    execution = step.run([scene.contact()])
    scene.stack.settle()
    assert execution.counts() == {"complete": 1}

    assert scene.site.uninstall().ok
    store = scene.stack.store
    assert all(map(store.installs.is_uninstalled, (scene.install, second, third)))
    assert not any(store.instances.of(scene.install))


def test_a_notification_between_enabling_and_authorising_is_refused_and_then_taken(scene):
    step = scene.customer.add_step("responsys-email", WELCOME)
    authorise = scene.site.enable().location
    assert "not installed" in Page.open(step.configure_url()).text
    assert step.copy().requires_configuration
    execution = step.run([scene.contact()], notify=False)
    assert [call.status for call in execution.notify()] == [404]

    scene.site.browse(authorise)
    execution.notify()
    scene.stack.settle()
    assert scene.sent == ["ada@example.com"]


def test_another_site_gets_nothing_of_this_one(scene):
    step, other = scene.customer.add_step("responsys-email", WELCOME), scene.stack.customer()
    other.site.install()
    copy = other.site.add_step("responsys-email")
    original = {"OriginalInstanceId": step.id, "OriginalInstallId": scene.install}
    copy.id = str(uuid4())
    url = copy.signed_url("POST", "copy_url", **original)
    assert copy.call("copy", "POST", url, {}).text == '{"requiresConfiguration": true}'
    assert scene.stack.store.instances.get(other.install, copy.id).settings is None


def test_two_installs_with_data_stay_apart_but_a_step_can_be_copied_across(scene):
    step, store = scene.customer.add_step("responsys-email", WELCOME), scene.stack.store
    authorise = scene.site.enable().location
    second = scene.site.install_id
    # As the first release left a site that had reinstalled.
    store.installs.save(replace(store.installs.get(scene.install), id=second))
    store.instances.create(Instance(install=second, id="own", settings="{}"))
    scene.site.browse(authorise)

    assert store.installs.get(second).id == second
    copy = step.copy()
    assert not copy.requires_configuration
    assert {each.id for each in store.instances.of(second)} == {"own", copy.id}
    assert {each.id for each in store.instances.of(scene.install)} == {step.id}


def test_an_empty_install_of_the_first_release_joins_when_it_is_authorised_again(scene):
    step, store = scene.customer.add_step("responsys-email", WELCOME), scene.stack.store
    scene.site.install_id = second = str(uuid4())
    store.installs.save(replace(store.installs.get(scene.install), id=second))
    page = Page.open(scene.site.configure_url())
    scene.site.browse(page.tree.xpath("//a/@href")[0])

    assert "Tested just now" in page.press("test").text
    assert Page.open(step.configure_url())["campaign"] == ["Welcome"]
    assert store.installs.get(second).current_id == second


def test_records_that_an_empty_install_could_only_report_do_not_keep_it_apart(scene, monkeypatch):
    step = scene.customer.add_step("responsys-email", WELCOME)
    with monkeypatch.context() as first_release:
        first_release.setattr("elqrelay.installs.installing._earlier_install", lambda *_: None)
        scene.site.install()
    before = step.run([scene.contact("before@example.com")])
    scene.stack.settle()
    scene.site.browse(Page.open(scene.site.configure_url()).tree.xpath("//a/@href")[0])
    step.run([scene.contact()])
    scene.stack.settle()
    assert (before.counts(), scene.sent) == ({"invalid": 1}, ["ada@example.com"])


def test_an_install_that_was_abandoned_and_authorised_late_does_not_become_current(scene):
    authorise, abandoned = scene.site.enable().location, scene.site.install_id
    scene.stack.clock.skip(60)
    current = scene.site.install()
    scene.site.browse(authorise)
    assert scene.site.uninstall_earlier(abandoned).ok
    assert scene.stack.store.installs.get(scene.install).current_id == current


@pytest.mark.parametrize(
    ("obstacle", "expected"),
    [
        ("secret", ["2505", "The client secret is wrong", "Deploy the app with the client secret"]),
        ("address", ["3002", "Failed site IP allow list authorization", "fixed IP address"]),
        ("user", ["access_denied", "Start again"]),
    ],
)
def test_a_failed_install_gives_eloquas_words_and_what_to_do(
    stack, monkeypatch, obstacle, expected
):
    site = stack.eloqua.add_site(f"Refused-{obstacle}")
    site.allows_our_address, site.denies_access = obstacle != "address", obstacle == "user"
    authorise = site.enable().location
    if obstacle == "secret":
        monkeypatch.setattr(stack.eloqua.app, "client_secret", "another")
    text = Page(site.browse(authorise)).text
    assert [each for each in expected if each not in text] == []
    with pytest.raises(SimulatorError, match="has not installed"):
        site.add_step("responsys-email")


def test_an_allow_list_that_is_turned_on_later_is_named_and_work_resumes_without_a_person(scene):
    scene.start("responsys-email", WELCOME, [scene.contact()])
    scene.site.allows_our_address = False
    scene.site.expire_tokens()
    scene.stack.settle()
    assert "3002" in scene.problem

    scene.site.allows_our_address = True
    scene.stack.sweep()
    scene.stack.settle()
    assert scene.execution.counts() == {"complete": 1}
