"""Items that are damaged, or from a later release. For earlier ones, see tests/formats."""

import json

import pytest

from elqrelay.installs.responsys_access import _owner
from elqrelay.responsys import Account
from elqrelay.store.formats import pack, unpack
from tests.support.inprocess.scene import Scene
from tests.support.inprocess.tampering import put_raw, raw_items

WELCOME = {"campaign": "Welcome"}


@pytest.mark.parametrize("damage", [{"v": {"N": "2"}}, {"records": {"B": b"noise"}}])
def test_an_unreadable_page_holds_up_neither_its_lane_nor_the_sweep(scene, damage):
    first, second = scene.customer.add_people(2)
    with scene.account.maintenance():
        scene.start("responsys-email", WELCOME, [first]).run([second])
        scene.stack.clock.run(2 * 3600)
    put_raw(raw_items(scene, "page#")[0] | damage)
    scene.stack.clock.clear()  # so that only the sweep can wake the lane
    scene.stack.clock.skip(600)
    scene.stack.sweep()
    scene.stack.clock.run(60)
    assert scene.sent == ["person1@example.com"]


def test_keys_that_a_later_release_adds_are_ignored(stack):
    scene, vault = Scene(stack, api="async"), stack.store.vault
    scene.account.queue.pause()
    scene.start("responsys-email", WELCOME, [scene.contact(), scene.contact("bad")])
    stack.clock.run(1)
    for item in raw_items(scene, "batch#"):
        if "pending" in item:
            item["pending"]["S"] = json.dumps(json.loads(item["pending"]["S"]) | {"later": 1})
        else:
            item["results"]["B"] = pack([[*row, "later"] for row in unpack(item["results"]["B"])])
        put_raw(item)
    account = Account(**vault.read(vault.get(scene.install, "responsys")))
    session = _owner(stack.store, account), "rest"
    for owner, name in ((scene.install, "responsys"), (scene.install, "eloqua"), session):
        vault.save(owner, name, vault.read(vault.get(owner, name)) | {"later": 1})
    scene.account.queue.release()
    stack.settle()
    assert scene.execution.counts() == {"complete": 1, "errored": 1}
