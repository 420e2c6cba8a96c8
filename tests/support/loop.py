"""A customer whose Responsys account writes event files, and short ways to bring them back."""

import json
import os
import time

from elqrelay.operations.erasing import erase
from elqrelay.people.persons import Person
from elqrelay_services import app
from elqrelay_tools.local.customer import WELCOME
from tests.support.inprocess.scene import Scene

ADA, BOB, EVE = "ada@example.com", "bob@example.com", "eve@example.com"
HOUR = 3600
DAY = 24 * HOUR


class Loop(Scene):
    def __init__(self, stack, folder):
        super().__init__(stack)
        self.feed = self.account.feed
        self.folder = folder
        self._contacts = {}

    def contacts(self, *addresses):
        for address in addresses:
            if address not in self._contacts:
                self._contacts[address] = self.contact(address)
        return [self._contacts[each] for each in addresses]

    def mail(self, *addresses, campaign="Welcome"):
        """A minute passes afterwards, since an event's time is in whole seconds."""
        settings = WELCOME | {"campaign": campaign}
        results = self.run("responsys-email", settings, self.contacts(*addresses))
        self.skip(60)
        return results

    def ask(self, *addresses, event="opened", wait_hours=48, **more):
        settings = {"campaign": "Welcome", "event": event, "wait_hours": wait_hours} | more
        self.run("responsys-engagement", settings, self.contacts(*addresses))

    def skip(self, seconds):
        self.stack.clock.skip(seconds)

    def write(self, files):
        for name, data in files.items():
            (self.folder / name).write_bytes(data)
            os.utime(self.folder / name, (time.time(), time.time()))
        return [self.folder / name for name in files]

    def export(self, *types, **format):
        self.skip(2)
        return self.write(self.feed.export(*types, **format))

    def load(self, *arguments):
        """By default, all that is new. Returns what the command reports, or else its error."""
        printed = self.command("feedback", "load", *(arguments or self.export()), "--json")
        self.stack.settle()
        return json.loads(printed) if printed.startswith("{") else printed

    def connect(self, *options, key=None, port=None, user=None):
        (path := self.folder / "key").write_text(key or self.feed.private_key)
        server = ("--host", "127.0.0.1", "--port", port or self.stack.responsys.sftp.port)
        login = ("--user", user or self.account.user, "--private-key", path)
        printed = self.command("feedback", "connect", *server, *login, *options)
        self.stack.settle()
        return printed

    def fetch(self, *types, **format):
        """The job runs, and the stack is given time to see its files and find them finished."""
        self.skip(2)
        self.feed.export(*types, **format)
        self.wait(1500)
        self.stack.settle()

    def set(self, **settings):
        (path := self.folder / "settings.json").write_text(json.dumps(settings))
        return self.command("feedback", "settings", "--file", path)

    def erase(self, address):
        store = self.stack.store
        return erase(store, app, store.installs.get(self.install), Person.named(address), by="test")

    def others_mail(self, *addresses, list="CONTACTS"):
        campaign = f"Theirs on {list}"
        self.account.add_campaign(campaign, list=list)
        for address in addresses:
            self.account.add_member(address, list=list)
            self.feed.sent(address, campaign=campaign)
        return {"campaign": campaign}

    def hand_over(self, *types):
        """Like `load`, for when Eloqua will not let the stack come to rest."""
        self.command("feedback", "load", *self.export(*types))

    def fail_on(self, days):
        """Time passes with only a few of the tries that failing syncs would have."""
        for _ in range(days):
            self.wait(600)
            self.skip(DAY)
        self.wait(1800)

    def events(self, address):
        found = self.json("person", "show", address)
        return [event["event"] for message in found for event in message["events"]]

    def funnel(self, step=None):
        return self.stack.store.funnels.of_step(self.install, (step or self.step).id).counts

    @property
    def status(self):
        (found,) = self.json("feedback", "status")
        return found

    @property
    def paths(self):
        """Where Eloqua has each contact on the latest step."""
        statuses = self.execution.statuses()
        return {address: statuses[id] for address, id in self._contacts.items() if id in statuses}

    @property
    def unsubscribed(self):
        return self._with_status("unsubscribed")

    @property
    def bounced(self):
        return self._with_status("bounced")

    def _with_status(self, status):
        return {address for address, own in self.site.address_statuses.items() if status in own}
