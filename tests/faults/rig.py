"""A local stack with the injector in front of every function, and what scenarios do on it."""

import copy
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from importlib import import_module
from itertools import count
from pathlib import Path

import boto3

from elqrelay.store.installs import Install
from elqrelay.store.pages import CLOSED
from elqrelay_tools.dead_letters import DeadLetters
from elqrelay_tools.local.customer import WELCOME, Customer
from elqrelay_tools.local.deployment import read_template
from elqrelay_tools.local.stack import LocalStack
from tests.faults.director import Director

HERE = Path(__file__).parent
TIME_SCALE = 0.01
WORKERS_A_QUEUE = 4
ROOM = 5  # a scenario starts only while fewer processes than this are busy
PATIENCE = 300  # seconds; only a failing scenario waits this long
NEVER = 10**11


@contextmanager
def running():
    import_module("tests.faults.services")
    additions = {"elqrelay": [HERE / "injector.py"], "elqrelay_services": [HERE / "services.py"]}
    local = LocalStack(time_scale=TIME_SCALE, additions=additions)
    with local, Director() as director:
        _wire(local, director)
        yield Rig(local, director)


def _wire(local, director):
    functions, sqs = boto3.client("lambda"), boto3.client("sqs")
    for logical_id, resource in read_template()["Resources"].items():
        if resource["Type"] != "AWS::Serverless::Function":
            continue
        name = local.stack.resources[logical_id]
        variables = functions.get_function_configuration(FunctionName=name)["Environment"][
            "Variables"
        ]
        variables["FAULT_PORT"] = str(director.server_address[1])
        variables["FAULT_FUNCTION"] = Path(resource["Properties"]["CodeUri"]).name
        functions.update_function_configuration(
            FunctionName=name,
            Handler="elqrelay.injector.handler",
            Environment={"Variables": variables},
        )
        for source in functions.list_event_source_mappings(FunctionName=name)[
            "EventSourceMappings"
        ]:
            functions.update_event_source_mapping(
                UUID=source["UUID"], ScalingConfig={"MaximumConcurrency": WORKERS_A_QUEUE}
            )
            # A killed worker's message comes back as soon as the worker is sure to be dead.
            sqs.set_queue_attributes(
                QueueUrl=sqs.get_queue_url(QueueName=source["EventSourceArn"].rpartition(":")[2])[
                    "QueueUrl"
                ],
                Attributes={"VisibilityTimeout": str(local.worker_timeout + 2)},
            )


class Rig:
    def __init__(self, local, director):
        self.local = local
        self.director = director
        self.store = local.stack.store
        self._dead_letters = DeadLetters(local.stack)
        self._reading = threading.Lock()  # a letter is hidden while somebody reads it
        self.sqs = boto3.client("sqs")
        self.dynamodb = boto3.client("dynamodb")
        self.s3 = boto3.client("s3")
        self.campaigns = []
        self._installing = ThreadPoolExecutor(2)
        self._numbers = count(1)

    def campaign(self, people=3, **options):
        """Scenarios are let in one by one as the stack has room, so a slow machine runs fewer."""

        def install():
            self.director.wait_for_room(ROOM)
            return Campaign(self, f"Site{next(self._numbers)}", people, **options)

        campaign = self._installing.submit(install).result()
        self.campaigns.append(campaign)
        return campaign

    def letters(self):
        with self._reading:
            dead = self._dead_letters
            return dead.read(dead.queues)

    def redrive(self, install):
        for letter in self.letters():
            if install in letter.body:
                with self._reading:
                    self._dead_letters.redrive(letter.queue, letter.id)


class Campaign:
    """A customer of its own, with one step and the people who are to go through it."""

    def __init__(
        self,
        rig,
        name,
        people,
        *,
        service="responsys-email",
        settings=None,
        page_size=None,
        prefix="person",
        responsys=None,
        swept=False,
        **account,
    ):
        local = copy.copy(rig.local)
        local.responsys = responsys or local.responsys
        self._rig = rig
        self.times_due = 1  # how often each person may be mailed
        self.customer = Customer(local, name, **account)
        self.name, self.install = name, self.customer.install
        self.site, self.account = self.customer.site, self.customer.account
        self._swept = swept
        self.people = self.customer.add_people(people, prefix)
        self.addresses = {id: f"{prefix}{n}@example.com" for n, id in enumerate(self.people)}
        settings = WELCOME | (settings or {}) if service == "responsys-email" else None
        self.step = self.customer.add_step(service, settings, records_per_notification=page_size)

    def plan(self, plan):
        self._rig.director.plans[self.install] = plan

    def plan_once(self, function, name, fault, nth=1):
        """`fault` is one of the injector's, or something to do just before the call."""

        def plan(call):
            if call.point != (function, name, nth):
                return None
            if isinstance(fault, str):
                return fault
            fault()
            return None

        self.plan(plan)

    @property
    def calls(self):
        return list(self._rig.director.calls[self.install])

    @property
    def struck(self):
        return self._rig.director.struck(self.install)

    @property
    def sends(self):
        return [call for call in self.account.calls if call.function == "mergeTriggerEmail"]

    @property
    def mailed(self):
        return Counter(message.to for message in self.account.outbox)

    def once_each(self, people=None):
        return Counter(self.addresses[id] for id in (self.people if people is None else people))

    def start(self, people=None, **options):
        self.rest_from_sweeps()
        return self.step.run(self.people if people is None else people, **options)

    def pages(self):
        return list(self._rig.store.pages.of(self.install))

    def items(self):
        found = self._rig.dynamodb.get_paginator("query").paginate(
            TableName=self._rig.store.env.table,
            KeyConditionExpression="pk = :pk",
            ExpressionAttributeValues={":pk": {"S": self.install}},
        )
        return {item["sk"]["S"]: item for page in found for item in page["Items"]}

    def expire(self, *prefixes):
        """Remove items from the table, as their time to live does."""
        for name in self.items():
            if name.startswith(prefixes):
                key = {"pk": {"S": self.install}, "sk": {"S": name}}
                self._rig.dynamodb.delete_item(TableName=self._rig.store.env.table, Key=key)

    def backdate(self, name, **times):
        self._rig.dynamodb.update_item(
            TableName=self._rig.store.env.table,
            Key={"pk": {"S": self.install}, "sk": {"S": name}},
            UpdateExpression="SET " + ", ".join(f"{field} = :{field}" for field in times),
            ExpressionAttributeValues={f":{field}": {"N": str(at)} for field, at in times.items()},
        )

    def settle(self, pages=1):
        """Wait until the app has closed every page, of which there are at least this many."""

        def closed():
            found = self.pages()
            return len(found) >= pages and all(page.state in CLOSED for page in found) and found

        found = until(closed)
        self.rest_from_sweeps()
        return found

    def rest_from_sweeps(self):
        """A round of some hundred installs every few seconds would take a whole core."""
        if not self._swept:
            self._rig.store.installs.update(Install(id=self.install), due=NEVER)

    def join_sweeps(self):
        self._rig.store.installs.update(Install(id=self.install), due=0)

    def finish(self, execution, pages=1):
        """The count of each status in Eloqua, once neither it nor the app has work left."""
        execution.wait(PATIENCE)
        self.settle(pages)
        return execution.counts()

    def run(self):
        return self.finish(self.start())

    def assert_all_mailed_once(self, execution=None, pages=1):
        assert self.finish(execution or self.start(), pages) == {"complete": len(self.people)}
        assert self.mailed == self.once_each()

    def outcomes(self):
        totals = sum((Counter(each.outcomes) for each in self.customer.executions()), Counter())
        return {str(outcome): total for outcome, total in totals.items()}

    def problem(self):
        """What an operator is told while work waits."""
        return next((each.problem for each in self.customer.executions() if each.problem), "")

    def rest(self, times=3):
        """Wait until the lanes have been tried this many more times."""

        def so_far():
            return sum(call.name == "PutItem lane" for call in self.calls) // 2  # taken, and parked

        before = so_far()
        until(lambda: so_far() >= before + times)


def until(look, timeout=PATIENCE, every=0.7):
    """The first true value that `look` gives. Many threads do this at once, so it looks seldom."""
    give_up = time.monotonic() + timeout
    while not (found := look()):
        assert time.monotonic() < give_up, "the condition never came true"
        time.sleep(every)
    return found


def mostly_waits(test):
    """Start this test at once, and do not count it among those that run at a time."""
    test.mostly_waits = True
    return test
