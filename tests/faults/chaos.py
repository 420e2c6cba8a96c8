"""Takes one install's contacts through a step, with faults of every kind drawn from a seed."""

import math
import random
import time
from collections import Counter
from contextlib import suppress

from elqrelay.operations.retrying import retry
from elqrelay.store.pages import CLOSED, State
from tests.faults.points import FUNCTIONS
from tests.faults.rig import PATIENCE, TIME_SCALE, until

EXECUTION_SIZE = 2_500
LEAST_EXECUTIONS = 2
# The chance, for each call, of each fault. A small soak makes few calls, and so multiplies them.
ON_ANY_CALL = {"kill before": 0.001, "kill after": 0.001}
ON_AWS_CALLS = {"throttle": 0.002, "lose answer": 0.001, "repeat": 0.01}
ON_SENDS = {
    "throttle": 0.03,
    "capacity": 0.005,
    "maintenance": 0.01,
    "bad_row": 0.02,
    "error_before": 0.003,
    "gateway_error": 0.003,
    "lost_answer": 0.005,
    "error_after": 0.003,
    "gateway_timeout": 0.003,
    "short_results": 0.003,
    "long_results": 0.003,
}
ON_POLLS_AND_ELOQUA = 0.015
SMALL_SOAK_FACTOR = 4


class Chaos:
    def __init__(self, rig, campaign, responsys, api, seed):
        self._rig, self._campaign, self._responsys, self._api = rig, campaign, responsys, api
        self._seed = f"{seed} {api}"
        self._dice = random.Random(self._seed)
        self._small = len(campaign.people) < EXECUTION_SIZE
        self._factor = SMALL_SOAK_FACTOR if self._small else 1
        self._events = Counter()
        self._in_eloqua = {}

    def run(self):
        """Each contact's status in Eloqua, once nothing is moving any more."""
        people = self._campaign.people
        count = min(len(people), max(LEAST_EXECUTIONS, math.ceil(len(people) / EXECUTION_SIZE)))
        events = [
            self._expire_eloqua_token,
            self._lose_a_refresh,
            self._move_pod,
            self._revoke_and_authorise,
            self._expire_responsys_token,
            self._change_password,
            self._refuse_connections,
            self._maintenance,
            self._poison,
        ]
        self._dice.shuffle(events)
        self._inject()
        executions = []
        for number in range(count):
            executions.append(self._notify(people[number::count]))
            for event in events[number % len(events) :: count]:
                self._events[event.__name__.strip("_").replace("_", " ")] += 1
                event(executions[-1])
            self._tend(executions[:-2])  # so that the faults are spread over the work
        self._tend(executions, closed=True)
        return {id: status for each in executions for id, status in each.statuses().items()}

    def faults(self):
        campaign = self._campaign
        return (
            self._events
            + Counter(f"function: {call.fault}" for call in campaign.struck)
            + Counter(f"Responsys: {call.fault}" for call in campaign.account.calls if call.fault)
            + Counter({f"Eloqua: {name}": fault.hits for name, fault in self._in_eloqua.items()})
            + Counter({"message delivered twice": self._rig.director.copies[campaign.install]})
        )

    def _inject(self):
        account, faults = self._campaign.account, self._rig.local.eloqua.faults

        def at(chance):
            return {"probability": chance * self._factor, "seed": self._dice.getrandbits(32)}

        def sometimes(times=1):
            return at(ON_POLLS_AND_ELOQUA * times) | {"site": self._campaign.name}

        for kind, chance in ON_SENDS.items():
            account.inject(kind, **at(chance))
        for kind in ("throttle", "lost_answer", "error_before"):
            account.inject(kind, "poll", **at(ON_POLLS_AND_ELOQUA))
        self._in_eloqua = {
            "500 with Retry-After": faults.respond(
                "*", "/bulk/", 500, retry_after=60, **sometimes()
            ),
            "hung up": faults.hang_up("*", "/bulk/", **sometimes()),
            "lost answer": faults.lose_answer("*", "/bulk/", **sometimes()),
            "slow sync": faults.syncs(active_for=600, **sometimes(2)),
            **{
                f"sync {outcome}": faults.syncs(outcome, uri="syncactions", **sometimes(2))
                for outcome in ("error", "warning", "rejects")
            },
        }
        self._campaign.plan(self._befalls)
        self._rig.director.doubling |= {self._campaign.install}

    def _befalls(self, call):
        if call.function not in FUNCTIONS:
            return None
        draw = random.Random(f"{self._seed} {call.point}").random() / self._factor
        for fault, chance in (ON_ANY_CALL | ({} if call.host else ON_AWS_CALLS)).items():
            if (draw := draw - chance) < 0:
                return fault
        return None

    def _notify(self, people):
        """In full, and then half again: cut elsewhere, reordered, and with a value changed."""
        site, step = self._campaign.site, self._campaign.step
        sizes = [
            math.ceil(len(people) / pages) for pages in (1, 2, 3, 8)[: 2 if self._small else 4]
        ]
        step.records_per_notification = self._dice.choice([0, *sizes])
        execution = step.run(people)
        again = self._dice.sample(people, math.ceil(len(people) / 2))
        site.update_record(site.contacts, again[0], {"C_City": "York"})
        self._events["notification repeated"] += len(
            execution.notify(again, page_size=self._dice.choice(sizes), retry=True)
        )
        return execution

    def _tend(self, executions, *, closed=False):
        """Wait, doing what the runbook asks of an operator. What stays pending counts as lost."""

        def over():
            pages = self._campaign.pages()
            for page in pages:
                if page.state == State.UNREPORTED:
                    retry(self._rig.store, page, include_unknown=False)
            self._rig.redrive(self._campaign.install)
            still_open = closed and any(page.state not in CLOSED for page in pages)
            return not (still_open or any(each.waiting for each in executions))

        with suppress(AssertionError):
            until(over, timeout=2 * PATIENCE, every=3)

    def _expire_eloqua_token(self, execution):
        self._campaign.site.expire_tokens()

    def _lose_a_refresh(self, execution):
        self._rig.local.eloqua.faults.lose_answer("POST", "/token$", site=self._campaign.name)
        self._campaign.site.expire_tokens()

    def _move_pod(self, execution):
        self._campaign.site.move_pod()

    def _revoke_and_authorise(self, execution):
        site = self._campaign.site
        refreshes = site.counts["refreshes"]
        site.revoke()
        until(lambda: site.counts["refreshes"] > refreshes or not execution.waiting)
        site.install()

    def _expire_responsys_token(self, execution):
        self._campaign.account.expire_tokens()

    def _change_password(self, execution):
        account = self._campaign.account
        failures = account.failed_logins
        account.password = f"changed-{self._dice.getrandbits(32)}"
        account.expire_tokens()
        give_up = time.monotonic() + 600 * TIME_SCALE  # the last batch may have gone already
        until(lambda: account.failed_logins > failures or time.monotonic() > give_up)
        self._campaign.customer.connect(account.password, self._api)

    def _refuse_connections(self, execution):
        with self._responsys.refusing_connections():
            time.sleep(300 * TIME_SCALE)  # the length of the outage

    def _maintenance(self, execution):
        self._campaign.account.inject("maintenance", seconds=300 if self._small else 3600)

    def _poison(self, execution):
        for queue in (self._rig.store.intake_queue, self._rig.store.responsys_queue):
            self._rig.sqs.send_message(QueueUrl=queue.url, MessageBody="noise")
