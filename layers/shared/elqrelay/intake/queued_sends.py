"""The send queue: a message becomes a page of a step that no campaign holds."""

import json
import time
from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

from pydantic import BaseModel, ConfigDict, Field, ValidationError, field_validator

from elqrelay import bodies
from elqrelay.bodies import Malformed
from elqrelay.intake import pages
from elqrelay.people.erased import Erased
from elqrelay.people.persons import Addressees
from elqrelay.responsys import columns
from elqrelay.sdk.fields import ID
from elqrelay.store import Store
from elqrelay.store.instances import SEND_QUEUE_STEPS
from elqrelay.store.pages import TO, Page, PageId, State
from elqrelay.store.send_keys import execution_of
from elqrelay.telemetry import logger


class Addressee(BaseModel):
    model_config = ConfigDict(extra="forbid", coerce_numbers_to_str=True)

    email: str
    fields: dict[str, str] = Field({}, max_length=bodies.MAX_FIELDS)
    variables: dict[str, str] = Field({}, max_length=bodies.MAX_FIELDS)

    @field_validator("fields")
    @classmethod
    def _columns(cls, fields: dict[str, str]) -> dict[str, str]:
        columns.check(["EMAIL_ADDRESS_", *fields])
        if any("_PERMISSION_" in name.upper() and name.endswith("_") for name in fields):
            raise ValueError("A send may not change a permission status")
        return {name.upper(): value for name, value in fields.items()}


class Request(BaseModel):
    model_config = ConfigDict(extra="forbid")

    install: str
    idempotency_key: str = Field(min_length=1, max_length=200)
    campaign: str = Field(min_length=1, max_length=150)
    recipients: list[Addressee] = Field(min_length=1, max_length=bodies.MAX_RECORDS)
    transactional: bool = Field(False, strict=True)
    list_name: str | None = Field(None, alias="list", min_length=1, max_length=150)
    folder: str | None = Field(None, min_length=1, max_length=150)


def accept(store: Store, body: str, sent_at: float) -> None:
    message = bodies.parse(body.encode(errors="replace"))
    given_id = bodies.identifier(message, "install")
    try:
        request = Request.model_validate(message)
    except ValidationError as error:
        first = error.errors()[0]
        raise Malformed(f"{'.'.join(map(str, first['loc']))}: {first['msg']}") from None
    if not (found := store.installs.get(given_id)):
        raise Malformed(f"There is no install {given_id}")

    install = found.id
    execution = execution_of(request.idempotency_key)
    logger.append_keys(install=install, execution=execution)
    binding = store.send_keys.bind(install, execution, SEND_QUEUE_STEPS[request.transactional])
    instance = store.instances.of_send_queue(install, binding.value)
    items, key = list(_items(request)), request.idempotency_key
    if erased := Erased.since(store, install, sent_at):
        items, key = [erased.record(each) for each in items], erased.key(key)
    own = json.dumps({"key": key, "items": items, "install": given_id}).encode()
    name = store.arrivals.keep(install, own)
    page_id = PageId(install, instance.id, execution, binding.page or execution)
    # One that was already in the queue when its step was cancelled counts as having come by then.
    is_cancelled = int(sent_at) <= instance.cancelled_at
    received = instance.cancelled_at if is_cancelled else int(time.time())
    page = store.pages.create(Page(**asdict(page_id), body=name, received=received))
    if page.state == State.RECEIVED:
        kept = own if page.body == name else store.bucket.get(install, page.body)
        pages.admit(store, page, instance, kept, Addressees([TO], request.campaign))
    store.wake(page)


def _items(request: Request) -> Iterator[dict[str, Any]]:
    addresses = set()
    campaign = {"campaign": request.campaign, "list": request.list_name, "folder": request.folder}
    for number, person in enumerate(request.recipients, 1):
        address = person.email.strip()
        send = person.model_dump() | campaign | {"email": address}
        send["repeat"] = address.lower() in addresses
        yield {ID: number, TO: address, "send": json.dumps(send)}
        addresses.add(address.lower())
