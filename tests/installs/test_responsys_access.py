"""Installs share a Responsys session, or a refusal, only if their credentials are equal."""

import pytest

from elqrelay.installs import responsys_access
from elqrelay.installs.connections import vendor_http
from elqrelay.responsys import Account
from tests.support.inprocess.scene import Scene

EMAIL = {"campaign": "Welcome"}


def connect(scene, account):
    store = scene.stack.store
    login = Account(scene.stack.responsys.url, account.user, account.password)
    responsys_access.connect(store, store.installs.get(scene.install), login, vendor_http(store))
    scene.account = account


def on_one_account(stack, count):
    scenes = [Scene(stack) for _ in range(count)]
    for scene in scenes:
        connect(scene, scenes[0].account)
    return scenes


def mail(scenes):
    for scene in scenes:
        scene.start("responsys-email", EMAIL, [scene.contact(f"{scene.site.name}@example.com")])
    scenes[0].stack.clock.run(600)


def test_installs_with_the_same_password_share_a_session(stack):
    scenes = on_one_account(stack, 3)
    account = scenes[0].account
    account.expire_tokens()
    before = account.logins
    mail(scenes)
    assert (len(account.outbox), account.logins - before) == (3, 1)


def test_five_installs_with_a_stale_password_try_it_once(stack):
    scenes = on_one_account(stack, 5)
    account = scenes[0].account
    account.password = "changed"
    account.expire_tokens()
    mail(scenes)
    assert account.failed_logins == 1
    assert all("Connect the account again" in scene.problem for scene in scenes)


def test_an_old_password_does_not_borrow_the_session_of_a_new_one(stack):
    stale, renewed = on_one_account(stack, 2)
    stale.account.password = "changed"
    stale.account.expire_tokens()
    connect(renewed, stale.account)
    mail([stale, renewed])
    assert stale.sent == [f"{renewed.site.name}@example.com"]


@pytest.mark.parametrize("code", ["LOGIN_BLOCKED_TEMPORARILY", "WS_ARG_DISABLED"])
def test_a_passing_block_is_waited_out_slowly_and_together(stack, code):
    scenes = on_one_account(stack, 3)
    account = scenes[0].account
    account.expire_tokens()
    account.blocked = code
    before = len(scenes[0].calls("login"))
    mail(scenes)
    assert len(scenes[0].calls("login")) - before <= 3
    account.blocked = None
    stack.settle()
    assert len(account.outbox) == 3


def test_an_aged_soap_session_is_ended(stack):
    scene = Scene(stack, api="soap")
    for _ in range(3):
        scene.run("responsys-email", EMAIL, scene.customer.add_people(1, f"p{len(scene.sent)}-"))
        stack.clock.skip(3600)
    assert (len(scene.sent), scene.account.open_sessions) == (3, 1)
    assert scene.calls("logout")


@pytest.mark.parametrize(("folder", "api"), [("Main", "soap"), ("", "rest")])
def test_a_soap_install_sends_a_classic_campaign(stack, folder, api):
    scene = Scene(stack, api="soap")
    scene.account.add_campaign("Old", classic=True)
    settings = {"campaign": "Old", "list": "CONTACTS", "folder": folder}
    scene.run("responsys-email", settings, [scene.contact()])
    scene.queue_send("bob@example.com", **{key: value for key, value in settings.items() if value})
    stack.settle()
    assert [message.api for message in scene.account.outbox] == [api, api]
