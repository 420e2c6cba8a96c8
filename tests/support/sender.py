"""The three ways to send a message, behind one face."""

import json

import pytest

from elqrelay import Call, SendSettings
from elqrelay.responsys import Recipient, SendEmail
from elqrelay_services import app
from elqrelay_tools import registration
from elqrelay_tools.local.customer import WELCOME

EMAIL = "{{Contact.Field(C_EmailAddress)}}"


class Sender:
    """One of the three ways to send the campaign Welcome. `id` is its step's."""

    def __init__(self, scene, way, tmp_path):
        self._scene, self._way, self._file = scene, way, tmp_path / "settings.json"
        self._contacts, self.id = {}, "send-queue"
        if way != "queue":
            scene.stack.eloqua.register(registration.forms(scene.stack.base_url, app))
            self._step = scene.customer.add_step(way, self._own)
            self.id = self._step.id

    @property
    def _own(self):
        return WELCOME if self._way == "responsys-email" else {}

    def configure(self, **settings):
        self._file.write_text(json.dumps(self._own | settings))
        return self._scene.command("step", "configure", "--instance", self.id, "--file", self._file)

    def brake(self, verb, *options):
        return self._scene.command("step", verb, "--instance", self.id, *options)

    def push(self, *addresses):
        if self._way == "queue":
            self._scene.queue_send(*addresses)
            return
        for address in {*addresses} - self._contacts.keys():
            self._contacts[address] = self._scene.contact(address)
        self._step.run([self._contacts[each] for each in addresses])

    def send(self, *addresses):
        self.push(*addresses)
        self._scene.stack.settle()


@pytest.fixture(params=["responsys-email", "own-send", "queue"])
def sender(request, scene, services, tmp_path):
    @services.send("own-send", settings=SendSettings, fields={"email": EMAIL})
    def own(record, step):
        return Call(SendEmail("Welcome"), Recipient({"EMAIL_ADDRESS_": record["email"]}))

    return Sender(scene, request.param, tmp_path)
