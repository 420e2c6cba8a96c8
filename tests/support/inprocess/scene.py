"""One customer of the in-process stack, with short ways to set things up and to see what came."""

import json
import time
from itertools import count
from unittest import mock

from elqrelay.operations.retrying import retry
from elqrelay.people import policy
from elqrelay.store import reports
from elqrelay_services import app
from elqrelay_tools import registration
from tests.support import shell


class Scene:
    def __init__(self, stack, **options):
        self.stack = stack
        self.customer = stack.customer(**options)
        self.site, self.account = self.customer.site, self.customer.account
        self.install = self.customer.install
        self._keys = count()
        self._always = {"times": None, "site": self.site.name}

    def contact(self, address="ada@example.com", **fields):
        return self.site.add_contacts([{"C_EmailAddress": address, **fields}])[0]

    def change(self, contact, **fields):
        self.site.update_record(self.site.contacts, contact, fields)

    def start(self, service, settings, records, **options):
        """Eloqua sends the records to a new step. Nothing more happens until the clock runs."""
        self.stack.eloqua.register(registration.forms(self.stack.base_url, app))
        self.step = self.customer.add_step(service, settings, **options)
        self.execution = self.step.run(records)
        return self.step

    def run(self, service, settings, records, **options):
        step = self.start(service, settings, records, **options)
        self.stack.settle()
        return self.results(step.id)

    def slow_syncs(self, seconds, **when):
        return self.stack.eloqua.faults.syncs(active_for=seconds, **self._always | when)

    def failing_syncs(self, **when):
        return self.stack.eloqua.faults.syncs("error", **self._always | when)

    def queue_send(self, *addresses, **more):
        message = {"install": self.install, "idempotency_key": f"key{next(self._keys)}"}
        message |= {"campaign": "Welcome", "recipients": [{"email": each} for each in addresses]}
        self.stack.send("SendQueue", message | more)

    def pages(self, step=None):
        return list(self.stack.store.pages.of(self.install, step or self.step.id))

    def results(self, step=None):
        """Each record's outcome and reason, by default on the latest step."""
        read = self.stack.store.journals.read
        shown = (reports.results(page, read(page)) for page in self.pages(step))
        found = (result for each in shown for _, result in sorted(each.items()))
        return [(str(each.outcome), each.reason) for each in found]

    def retry(self):
        for page in self.pages():
            retry(self.stack.store, page, include_unknown=False)
        self.stack.settle()

    def command(self, *arguments, stdin=None):
        """What the command printed, or else its error."""
        with mock.patch("elqrelay_tools.stack.Stack", return_value=self.stack.stack):
            printed, error = shell.run(*arguments, "--install", self.install, stdin=stdin)
        return error or printed

    def json(self, *arguments):
        return json.loads(self.command(*arguments, "--json"))

    def set_policy(self, **typed):
        policy.save(self.stack.store, self.stack.store.installs.get(self.install), typed, by="test")

    def wait(self, seconds, sweep_every=300):
        """Time passes as it does on a deployed stack, with its sweeps."""
        end = time.time() + seconds
        while (left := end - time.time()) > 0:
            until = time.time() + min(left, sweep_every)
            self.stack.sweep()
            self.stack.clock.run(until - time.time())
            self.stack.clock.skip(until - time.time())

    @property
    def problem(self):
        return self.customer.executions()[0].problem

    @property
    def sent(self):
        return [message.to for message in self.account.outbox]

    def calls(self, function):
        return [call for call in self.account.calls if call.function == function]

    def eloqua_requests(self, path):
        made = self.stack.eloqua.requests
        return [each for each in made if each.site == self.site.name and path in each.path]
