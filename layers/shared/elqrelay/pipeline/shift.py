"""A worker's shift on a lane: take it, work through its pages for a while, and hand it on.

A queue message only wakes a lane; the work itself waits in the table. So a lane that must wait
costs one delayed message, however many pages it holds, and uses up no message's receives.
"""

import time
from collections.abc import Callable
from dataclasses import asdict
from functools import partial

from elqrelay.errors import NotAuthorised, Throttled, VendorError
from elqrelay.pipeline import waits
from elqrelay.pipeline.backlog import Backlog
from elqrelay.pipeline.connections import Connections
from elqrelay.pipeline.consuming import Message
from elqrelay.pipeline.fetching import gate_for
from elqrelay.pipeline.queued_sends import SERVICE as QUEUED_SENDS
from elqrelay.pipeline.responsys_access import Share
from elqrelay.pipeline.sending import Sender
from elqrelay.pipeline.serving import Duty, refuse_batch, serve_batch
from elqrelay.pipeline.timing import OutOfTime, Timing
from elqrelay.sdk.registry import App
from elqrelay.sdk.service import Service
from elqrelay.sdk.settings import is_transactional, max_age
from elqrelay.sdk.verdicts import Misconfigured
from elqrelay.store import Store
from elqrelay.store.formats import build
from elqrelay.store.instances import Instance
from elqrelay.store.journal import Conflict
from elqrelay.store.lanes import Lane, Ticket
from elqrelay.store.messaging import MAX_DELAY, Queue
from elqrelay.telemetry import count, describe, logger

SMALL_LANE = 0
PAGES_A_SHIFT = 50  # a batch is claimed in one transaction, and that takes at most 100 items
LINGER = 5  # after a small send, so that the pages arriving meanwhile share the next call


def find_service(app: App, name: str) -> Service | None:
    return QUEUED_SENDS if name == QUEUED_SENDS.name else app.get(name)


def queue_for(store: Store, service: Service | None) -> Queue:
    return store.responsys_queue if service and service.sends else store.service_queue


def work(store: Store, app: App, queue: Queue, message: Message, deadline: int) -> None:
    lane = build(Lane, message["lane"])
    logger.append_keys(install=lane.install, instance=lane.instance, lane=lane.number)
    if "token" in message:
        store.lanes.join(_ticket(lane, message))
    lease = store.lanes.acquire(lane, until=deadline, heir_of=message.get("heir_of", ""))
    if lease is None:
        return  # whoever has the lane will find the ticket

    shift = _Shift(store, app, lane, deadline, message)
    try:
        delay = min(MAX_DELAY, store.env.delay(shift.run()))
    except Exception:
        store.lanes.release(lease)
        raise
    if delay:
        wake = {"lane": asdict(lane), "heir_of": lease.holder, "setbacks": shift.setbacks}
        queue.send(wake | {"hurried": shift.hurries_next}, delay=delay)
        store.lanes.park(lease, until=int(time.time()) + delay + 5)
        return
    # Release, then look: a ticket that joins before the release is seen here, and one that
    # joins after it finds the lane free.
    store.lanes.release(lease)
    if store.lanes.waiting(lane, limit=1):
        queue.send({"lane": asdict(lane)})


class _Shift:
    def __init__(self, store: Store, app: App, lane: Lane, deadline: int, wake: Message) -> None:
        self.setbacks: int = wake.get("setbacks", 0)
        self.hurries_next = False
        self._hurried = wake.get("hurried", False)
        self._store = store
        self._app = app
        self._lane = lane
        self._timing = Timing(store.env.worker_timeout, deadline, hurried=self._hurried)

    def run(self) -> float:
        """Returns how long the lane should rest."""
        if not (tickets := self._store.lanes.waiting(self._lane, PAGES_A_SHIFT)):
            return 0
        instance = self._instance()
        next_batch: Callable[[], bool]
        try:
            duty = self._duty(instance, tickets)
            sends = duty.service.sends
            next_batch = partial(serve_batch, duty)
            if sends:
                gate = gate_for(self._store, duty.service, duty.step, patient=self.setbacks < 4)
                next_batch = Sender(duty, gate).send_batch
        except Misconfigured as error:
            backlog = Backlog(self._store, tickets, max_age=float("inf"))
            next_batch, sends = partial(refuse_batch, backlog, str(error)), False
        batches = 0
        try:
            while next_batch():
                self.setbacks, batches = 0, batches + 1
                if not self._timing.may_start_batch():
                    return 0
                # Read afresh between batches, so that deleting a step stops its mail at once.
                if _settings(self._instance()) != _settings(instance):
                    return 0
        except OutOfTime as error:
            if batches:
                return 0
            self.hurries_next = True  # or a step that is always slow would never send
            return self._set_back(error, tickets[-1]) if self._hurried else 1
        except Conflict:
            logger.info("Another worker has claimed these records")
            return 0
        except VendorError as error:
            return self._set_back(error, tickets[-1])
        small = self._lane.number == SMALL_LANE and len(tickets) < PAGES_A_SHIFT
        return LINGER if small and sends else 0

    def _instance(self) -> Instance | None:
        return self._store.instances.get(self._lane.install, self._lane.instance)

    def _duty(self, instance: Instance | None, tickets: list[Ticket]) -> Duty:
        if instance is None:
            raise Misconfigured("The step has been deleted")
        if not (service := find_service(self._app, instance.service)):
            raise Misconfigured(f"The app no longer has the service {instance.service}")
        settings = service.parse(instance.settings)
        share = Share.SMALL if self._lane.number == SMALL_LANE else Share.BULK
        if is_transactional(settings):
            share = Share.URGENT
        connections = Connections(
            self._store, instance.install, share=share, timing=self._timing, sends=service.sends
        )
        backlog = Backlog(self._store, tickets, max_age=max_age(settings))
        return Duty(service, connections.step(instance, settings), backlog, self._timing)

    def _set_back(self, error: VendorError, waiting: Ticket) -> float:
        if not isinstance(error, Throttled):
            self.setbacks += 1
            self._store.pages.note_problem(waiting.page_id, str(error))
        if isinstance(error, NotAuthorised):
            count("CredentialsLost")
        wait = waits.after(self._store, error, self.setbacks)
        logger.info("The lane must wait", error=describe(error), wait=wait)
        return wait


def _settings(instance: Instance | None) -> object:
    return instance and (instance.settings, instance.custom_object)


def _ticket(lane: Lane, message: Message) -> Ticket:
    return Ticket(
        install=lane.install,
        instance=lane.instance,
        lane=lane.number,
        execution=message["page"]["execution"],
        page=message["page"]["page"],
        received=message["received"],
        token=message["token"],
    )
