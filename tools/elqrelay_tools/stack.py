"""A deployed stack, local or in AWS, as the command line reaches it."""

import math
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cached_property
from typing import Any

import boto3

from elqrelay.bodies import Malformed, identifier
from elqrelay.eloqua import Eloqua
from elqrelay.explanations import sentence
from elqrelay.installs import configuring, eloqua_access
from elqrelay.installs.configuring import InvalidSettings
from elqrelay.installs.connections import Connections, vendor_http
from elqrelay.responsys import Responsys
from elqrelay.sdk.service import Service
from elqrelay.sdk.summary import summary
from elqrelay.sdk.verdicts import Caution
from elqrelay.store import Store
from elqrelay.store.environment import Environment
from elqrelay.store.installs import Install
from elqrelay.store.instances import FEEDBACK, SEND_QUEUE, SEND_QUEUE_STEPS, Instance
from elqrelay.web.pages.hurried import HurriedHttp, went_unchecked
from elqrelay_tools.errors import CommandError
from elqrelay_tools.services import load_services

UNCHECKED = (
    "Responsys did not answer, so names were not checked. "
    "Configure the step again later, or send a test, before you activate the campaign"
)


class NotThere(CommandError):
    """The stack has no such thing. The message says how to see what it has."""


class Stack:
    def __init__(self, name: str) -> None:
        self.name = name
        cloudformation = boto3.client("cloudformation")
        (described,) = cloudformation.describe_stacks(StackName=name)["Stacks"]
        self.outputs = {o["OutputKey"]: o["OutputValue"] for o in described.get("Outputs", [])}
        pages = cloudformation.get_paginator("list_stack_resources").paginate(StackName=name)
        self.resources = {
            each["LogicalResourceId"]: each.get("PhysicalResourceId", "")
            for page in pages
            for each in page["StackResourceSummaries"]
        }
        if "SyncPoller" not in self.resources:
            raise NotThere(f"The stack {name} is not an elqrelay stack")

    @property
    def base_url(self) -> str:
        return self.outputs["BaseUrl"].rstrip("/")

    @cached_property
    def store(self) -> Store:
        """The same storage that the functions use, found from their own environment."""
        found = boto3.client("lambda").get_function_configuration(
            FunctionName=self.resources["SyncPoller"]
        )
        return Store(Environment.parse(found["Environment"]["Variables"]))

    @cached_property
    def operator(self) -> str:
        """Who is running the command, as AWS knows them."""
        return re.split("[:/]", boto3.client("sts").get_caller_identity()["Arn"])[-1]

    def client_credentials(self) -> tuple[str, str]:
        """The app's client id and its current secret."""
        if not (secrets := self.store.client_secret.values(max_age=0)):
            raise NotThere("The stack has no client id and secret yet. Deploy it with the app's")
        return self.store.env.client_id, secrets[0]

    def install(self, install_id: str) -> Install:
        with _an_id():
            install = self.store.installs.get(identifier({"install": install_id}, "install"))
        if install is None:
            raise NotThere(f"There is no install {install_id}. `elqrelay installs list` has them")
        return install

    def installs(self, only: str | None = None) -> list[Install]:
        return [self.install(only)] if only else self.store.installs.all()

    def instance(self, instance_id: str, install_id: str | None = None) -> Instance:
        with _an_id():
            wanted = identifier({"instance": instance_id}, "instance")
        if wanted in SEND_QUEUE_STEPS.values():  # which can be set up before their first message
            if len(installs := self.installs(install_id)) != 1:
                raise NotThere(f"Each install has a {wanted}: add --install")
            return self.store.instances.of_send_queue(installs[0].id, wanted)
        candidates = (self.store.instances.get(i.id, wanted) for i in self.installs(install_id))
        match [each for each in candidates if each]:
            case [instance]:
                return instance
            case []:
                raise NotThere(f"No authorised install has the instance {instance_id}")
        raise NotThere(f"Several installs have the instance {instance_id}: add --install")

    def service(self, instance: Instance) -> Service:
        from elqrelay.delivery.worker import service_named

        if not (service := service_named(self.store, load_services(), instance.service)):
            raise NotThere(
                f"This copy of the app has no service {instance.service}. "
                "Run the command from the checkout that the stack was deployed from"
            )
        return service

    def configure(self, instance: Instance, settings: Mapping[str, Any]) -> list[str]:
        """Returns what the step's page would say: its summary, and any warnings."""
        if instance.service == FEEDBACK:
            raise NotThere("That step is the app's own. `elqrelay feedback settings` sets it")
        if instance.service == SEND_QUEUE:
            is_transactional = instance.id == SEND_QUEUE_STEPS[True]
            settings = {"transactional": is_transactional, **settings}
            if settings["transactional"] is not is_transactional:
                raise InvalidSettings({("transactional",): "Each message says this for itself"})
        service = self.service(instance)
        http = HurriedHttp(vendor_http(self.store, 60), math.inf)  # for its count of failures
        connections = Connections(self.store, instance.install, timeout=60, responsys_http=http)
        step = self.store, connections, service, instance
        checked = configuring.validate(*step, settings)
        said = summary(service, connections.step(instance, checked.settings))
        configuring.save(*step, checked, by=self.operator)
        unchecked = [Caution(UNCHECKED)] if went_unchecked(connections, http) else []
        cautions = [*checked.cautions, *unchecked]
        warnings = (": ".join(filter(None, ("Warning", c.setting, c.text))) for c in cautions)
        return [" ".join(map(sentence, said)), *map(sentence, warnings)]

    def eloqua(self, install_id: str) -> Eloqua:
        install = self.install(install_id)
        return eloqua_access.client(self.store, install, vendor_http(self.store, 120), attempts=4)

    def responsys(self, install_id: str) -> Responsys:
        return Connections(self.store, self.install(install_id).id, timeout=60).responsys


@contextmanager
def _an_id() -> Iterator[None]:
    try:
        yield
    except Malformed as error:
        raise NotThere(str(error)) from None
