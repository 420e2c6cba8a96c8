"""One invocation's work on a lane: it sets up the step as it now stands, and delivers batches."""

import json
import time
from collections.abc import Callable, Mapping
from functools import partial
from typing import NamedTuple

from pydantic import BaseModel

from elqrelay import waits
from elqrelay.bodies import MAX_RECORDS
from elqrelay.delivery import opting_out, queued_sends
from elqrelay.delivery.awaiting import Awaiting
from elqrelay.delivery.backlog import Backlog
from elqrelay.delivery.batches import Batches
from elqrelay.delivery.collecting import Collector
from elqrelay.delivery.completing import Completer
from elqrelay.delivery.deciding import DecisionBacklog
from elqrelay.delivery.fetching import consent_check
from elqrelay.delivery.handing_over import hand_over
from elqrelay.delivery.sending import Sender, arrival_of
from elqrelay.delivery.timing import ANSWER, OutOfTime, TimedHttp, Timing
from elqrelay.errors import NotAuthorised, Throttled, Unavailable, VendorError
from elqrelay.installs.configuring import settings_of
from elqrelay.installs.connections import Connections, vendor_http
from elqrelay.installs.responsys_access import WINDOW, Share
from elqrelay.installs.sealing import unsealed
from elqrelay.outcome import Outcome, Result
from elqrelay.people.brakes import Brakes, Changed, Held
from elqrelay.people.gate import Gate
from elqrelay.sdk.engagement import Engagement
from elqrelay.sdk.outside import ApiTrouble
from elqrelay.sdk.registry import App
from elqrelay.sdk.running import reason_for
from elqrelay.sdk.secrets import secrets_among
from elqrelay.sdk.service import Service
from elqrelay.sdk.settings import is_transactional
from elqrelay.sdk.verdicts import Misconfigured
from elqrelay.store import Store
from elqrelay.store.instances import FEEDBACK, SEND_QUEUE, Instance
from elqrelay.store.journal import Conflict
from elqrelay.store.lanes import Lane, Lease
from elqrelay.store.lines import Waiting
from elqrelay.store.pages import Page, Values
from elqrelay.telemetry import count, describe, logger

PAGES_AT_ONCE = 50  # a batch is claimed in one transaction, and that takes at most 100 items
LINGER = 5  # after a small send, so that the pages arriving meanwhile share the next call
PATIENT_SETBACKS = 4  # about two minutes


def service_named(store: Store, app: App, name: str) -> Service | None:
    if name == FEEDBACK:
        return opting_out.service(store)
    return queued_sends.SERVICE if name == SEND_QUEUE else app.get(name)


class _Delivery(NamedTuple):
    brakes: Brakes
    backlog: Backlog
    deliver_one: Callable[[], bool]


class Worker:
    """It notes in the lease how things went, for the next worker and for people to read."""

    def __init__(self, store: Store, app: App, lane: Lane, lease: Lease) -> None:
        self._store = store
        self._app = app
        self._lane = lane
        self._lease = lease
        self._timing = Timing(store.env.worker_timeout, lease.until, hurried=lease.hurried)

    def run(self) -> float:
        """Returns how long the whole lane must wait."""
        if not (pages := self._due()):
            self._lease.problem = ""
            return 0
        delivery = self._set_up(pages)
        try:
            return self._deliver(delivery, pages)
        finally:
            # The brake may have been let off meanwhile, by someone who found nothing held.
            if delivery.backlog.held:
                self._store.review_held(self._lane.install, self._lane.instance)

    def _deliver(self, delivery: _Delivery, pages: list[Waiting]) -> float:
        lease, was_hurried, backlog = self._lease, self._lease.hurried, delivery.backlog
        lease.hurried = False
        try:
            while delivery.deliver_one():
                if not self._timing.may_start_batch():
                    raise OutOfTime
                delivery.brakes.require_unchanged()  # so that an edit or a pause counts at once
        except Changed:
            return self._carry_on()
        except Held:
            backlog.hold_all(self._due())
            return self._carry_on()
        except OutOfTime as error:
            if backlog.progress:
                return self._carry_on()
            lease.hurried = True  # or a step that is always slow would never send
            return self._set_back(error) if was_hurried else 0
        except Conflict:
            logger.info("Another worker has taken these records")
            return 0
        except VendorError as error:
            if backlog.progress:
                self._carry_on()
            return self._set_back(error)
        self._carry_on()
        lingers = self._lane.is_small and pages[0].page.sends and not backlog.held
        return LINGER if lingers and len(pages) < PAGES_AT_ONCE else 0

    def _due(self) -> list[Waiting]:
        return self._store.lines.due(self._lane.install, self._lane.line, PAGES_AT_ONCE)

    def _set_up(self, pages: list[Waiting]) -> _Delivery:
        store = self._store
        instance = store.instances.get(self._lane.install, self._lane.instance)
        if instance is None:
            return self._refusing(pages, None, "The step has been deleted")
        whole, secrets = unsealed(store, instance), None
        try:
            if not (service := service_named(store, self._app, instance.service)):
                raise Misconfigured(f"The app no longer has the service {instance.service}")
            secrets = secrets_among(service.settings, json.loads(whole.settings or "{}"))
            settings = settings_of(service, whole)
            definition = service.definition(settings, instance.custom_object)
            question = service.waits_for(settings) if service.waits_for else None
        except Exception as error:  # these run users' code, and make no call
            return self._refusing(pages, instance, reason_for(error, secrets))
        return self._running(pages, instance, service, settings, definition, question)

    def _refusing(self, pages: list[Waiting], instance: Instance | None, reason: str) -> _Delivery:
        """For a step that cannot run at all. What Responsys has queued is still collected."""
        store, connections = self._store, self._connections(Share.SMALL, sends=False)
        brakes = Brakes(store, connections.install, instance, None)
        collect = Collector(store, connections, self._timing).collect
        backlog = Backlog(
            store, pages, brakes, collect=collect, hand_over=partial(hand_over, store, instance)
        )

        def refuse() -> bool:
            records = backlog.take(MAX_RECORDS)
            backlog.record(dict.fromkeys(records, Result(Outcome.MISCONFIGURED, reason)))
            return bool(records)

        return _Delivery(brakes, backlog, refuse)

    def _running(
        self,
        pages: list[Waiting],
        instance: Instance,
        service: Service,
        settings: BaseModel,
        definition: Mapping[str, str],
        question: Engagement | None,
    ) -> _Delivery:
        store, timing, lease = self._store, self._timing, self._lease
        share = Share.SMALL if self._lane.is_small else Share.BULK
        share = Share.URGENT if is_transactional(settings) else share
        connections = self._connections(share, sends=service.sends)
        step = connections.step(instance, settings)
        brakes = Brakes(store, connections.install, instance, settings, question)
        patient = lease.setbacks < PATIENT_SETBACKS
        consent = consent_check(store, service, step, patient=patient)
        completer = Completer(store, service, instance, step, definition)

        def needs_reading(page: Page, values: Values) -> bool:
            return consent.reads_again(arrival_of(service, page)) or not completer.is_whole(values)

        make_backlog: Callable[..., Backlog] = Backlog
        if question:
            awaiting = Awaiting(store, instance.install, question, brakes, patient=patient)
            make_backlog = partial(DecisionBacklog, awaiting)
        backlog = make_backlog(
            store,
            pages,
            brakes,
            collect=Collector(store, connections, timing, settings).collect,
            hand_over=partial(hand_over, store, instance),
            needs_reading=needs_reading,
        )
        gate = Gate(store, step, consent, brakes, timing.deadline)
        sender = Sender(service, step, gate, backlog, timing)
        batches = Batches(service, step, connections, backlog, completer, sender, timing, lease)
        return _Delivery(brakes, backlog, batches.deliver_one)

    def _connections(self, share: Share, *, sends: bool) -> Connections:
        """No wait outlasts the worker, and no send starts whose answer it could not wait for."""
        store, timing = self._store, self._timing
        patient = vendor_http(store, store.env.worker_timeout * ANSWER)
        return Connections(
            store,
            self._lane.install,
            share=share,
            eloqua_http=TimedHttp(vendor_http(store), timing, strict=False),
            responsys_http=TimedHttp(patient, timing, strict=sends),
        )

    def _carry_on(self) -> float:
        self._lease.setbacks, self._lease.problem = 0, ""
        return 0

    def _set_back(self, error: VendorError) -> float:
        if not isinstance(error, Throttled):
            self._lease.setbacks += 1
            self._lease.problem = str(error)[:500]
        if isinstance(error, Unavailable) and error.retry_after:
            wait = min(error.retry_after, 3600)
        elif isinstance(error, Throttled):
            wait = WINDOW - time.time() / self._store.env.time_scale % WINDOW  # the next minute
        elif isinstance(error, NotAuthorised) and not isinstance(error, ApiTrouble):
            count("CredentialsLost")
            wait = 60  # no vendor is called until a person has renewed the credentials
        else:
            wait = waits.backoff(self._lease.setbacks)
        logger.info("The step must wait", error=describe(error), wait=wait)
        return wait
