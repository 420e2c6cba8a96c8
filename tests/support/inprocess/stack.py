"""Wires the template's functions to their routes, queues and state machine."""

import json
import os
import time
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import cache, partial
from importlib import import_module
from itertools import count
from types import SimpleNamespace
from typing import NamedTuple
from unittest import mock

import time_machine
from flask import Flask, Response, request

from elqrelay.store import aws, this_stack
from elqrelay.telemetry import logger
from elqrelay_services import app
from elqrelay_tools import registration, sources
from elqrelay_tools.local.customer import Customer
from elqrelay_tools.local.deployment import read_template
from elqrelay_tools.simulators.eloqua import EloquaSimulator
from elqrelay_tools.simulators.responsys import ResponsysSimulator
from elqrelay_tools.simulators.server import Server
from elqrelay_tools.stack import Stack
from tests.support.inprocess.aws import Aws
from tests.support.inprocess.clock import Clock
from tests.support.inprocess.machines import Machines
from tests.support.inprocess.queues import Queues

CLIENT = {"client_id": "client-id", "client_secret": "client-secret"}
MACHINE = "arn:aws:states:us-east-1:0:stateMachine:"
TIMEOUT = 120
DAY = 86_400
NEVER = 10**11


@contextmanager
def running():
    with ExitStack() as entered:
        yield InProcess(entered)


@cache
def _resources(kind):
    found = read_template()["Resources"]
    return {name: each["Properties"] for name, each in found.items() if each["Type"] == kind}


def _events(kind):
    for name, function in _resources("AWS::Serverless::Function").items():
        for event in function.get("Events", {}).values():
            if event["Type"] == kind:
                yield name, event["Properties"]


def _named(reference):
    """The logical id in a !Ref or a !GetAtt."""
    ((_, target),) = reference.items()
    return target if isinstance(target, str) else target[0]


class Invocation(NamedTuple):
    function: str
    at: float
    seconds: float


class _Stack(Stack):
    def __init__(self):
        self.store = this_stack()
        self.resources = {"FeedbackReader": "FeedbackReader"}


class InProcess:
    """It has what `Customer` needs of a local stack."""

    def __init__(self, entered):
        self.clock = Clock(entered.enter_context(time_machine.travel(time.time())))
        entered.enter_context(mock.patch("time.monotonic", time.time))
        self.eloqua = entered.enter_context(EloquaSimulator(*CLIENT.values()))
        self.eloqua.schedule = self.clock.after
        self.responsys = entered.enter_context(ResponsysSimulator())
        self.base_url = entered.enter_context(Server(self._api())).url
        self.eloqua.register(registration.forms(self.base_url, app))
        self.invocations = []
        self._numbers = count(1)
        mappings = _resources("AWS::Lambda::EventSourceMapping").values()
        readers = {
            _named(each["EventSourceArn"]): _named(each["FunctionName"]) for each in mappings
        }
        queues = _resources("AWS::SQS::Queue")
        receives = {name: queues[name]["RedrivePolicy"]["maxReceiveCount"] for name in readers}
        self.queues = Queues(readers, receives, self.clock, self.invoke)
        self.machines = Machines(self._definitions(), self.clock, self.invoke)
        table = _resources("AWS::DynamoDB::Table")["Table"]
        shape = ("AttributeDefinitions", "KeySchema", "GlobalSecondaryIndexes", "BillingMode")
        table = {"TableName": "Table", **{key: table[key] for key in shape}}
        self.aws = Aws(table, CLIENT, self.queues, self.machines)
        self.aws.run_function = self.invoke
        entered.enter_context(mock.patch("boto3.client", self.aws.client))
        entered.enter_context(mock.patch.dict(os.environ, self._environment()))
        entered.callback(logger.setLevel, logger.log_level)
        logger.setLevel("WARNING")
        for cached in (aws.client, this_stack):
            cached.cache_clear()
            entered.callback(cached.cache_clear)
        self.stack = _Stack()
        self.store = self.stack.store

    def customer(self, **options):
        customer = Customer(self, f"Site{next(self._numbers)}", **options)
        customer.account.queue.delay = 0  # or it starts a timer on the real clock
        return customer

    def send(self, queue, message):
        self.queues.send_message(queue, json.dumps(message))

    def settle(self, *, failing=False):
        """Run until nothing is left to do. Unless `failing`, no delivery may have failed."""
        assert self.clock.run(3 * DAY), "there is still work after three days"
        assert not self.queues.dead_letters
        assert failing or not self.queues.failures

    def reset(self):
        """Forget what an earlier test left running."""
        self.clock.clear()
        for install in self.store.installs.due(by=time.time()):
            self.store.installs.update(install, due=NEVER)  # or a sweep would restart its work
        self.eloqua.faults.clear()
        self.aws.before_call = lambda operation, request: None
        for kept in (self.queues.dead_letters, self.queues.failures, self.invocations):
            kept.clear()

    def sweep(self):
        self.invoke("Sweep", {})

    def invoke(self, function, event):
        properties = _resources("AWS::Serverless::Function")[function]
        own = properties.get("Environment", {}).get("Variables", {})
        self.store.env = replace(self.store.env, **{k.lower(): _named(v) for k, v in own.items()})
        started = time.time()
        context = SimpleNamespace(
            function_name=function,
            aws_request_id=f"request-{len(self.invocations)}",
            get_remaining_time_in_millis=lambda: (started + TIMEOUT - time.time()) * 1000,
        )
        handler = import_module(f"{properties['CodeUri'].replace('/', '.')}.app").handler
        answer = handler(event, context)
        self.invocations.append(Invocation(function, started, time.time() - started))
        assert time.time() <= started + TIMEOUT, f"{function} ran past its timeout"
        return json.loads(json.dumps(answer))

    def _definitions(self):
        found = {}
        for name, machine in _resources("AWS::Serverless::StateMachine").items():
            text = (sources.ROOT / machine["DefinitionUri"]).read_text()
            for key, function in machine["DefinitionSubstitutions"].items():
                text = text.replace(f"${{{key}}}", _named(function))
            found[MACHINE + name] = json.loads(text)
        return found

    def _environment(self):
        variables = read_template()["Globals"]["Function"]["Environment"]["Variables"]
        (machine,) = _resources("AWS::Serverless::StateMachine")
        named = {key: _named(value) for key, value in variables.items() if isinstance(value, dict)}
        del named["STACK_NAME"]  # without which there are no metrics
        return named | {
            "STATE_MACHINE": MACHINE + machine,
            "CLIENT_ID": CLIENT["client_id"],
            "PUBLIC_URL": self.base_url,
            "ELOQUA_LOGIN_URL": self.eloqua.url,
            "ELQRELAY_TRUSTED_HOSTS": "127.0.0.1",
            "RETENTION_DAYS": "30",
            "TIME_SCALE": "1",
            "WORKER_TIMEOUT": str(TIMEOUT),
        }

    def _api(self):
        api = Flask(__name__)
        for function, route in _events("HttpApi"):
            key = f"{route['Method']} {route['Path']}"
            api.add_url_rule(
                route["Path"].replace("{", "<").replace("}", ">"),
                key,
                partial(self._serve, function, key),
                methods=[route["Method"].replace("ANY", "POST")],
            )
        return api

    def _serve(self, function, route, **path):
        event = {
            "routeKey": route,
            "rawPath": request.path,
            "rawQueryString": request.query_string.decode(),
            "pathParameters": path,
            "requestContext": {"domainName": request.host, "http": {"method": request.method}},
            "body": request.get_data(as_text=True),
        }
        answer = self.invoke(function, event)
        return Response(answer["body"], answer["statusCode"], answer["headers"])
