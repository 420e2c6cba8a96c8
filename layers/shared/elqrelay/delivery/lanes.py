"""Takes a lane, has a worker deliver from it for a while, and hands it on.

A queue message only wakes a lane; the work itself waits in the table. So a lane that must wait
costs one delayed message, however many pages it holds, and uses up no message's receives.
"""

import math
import time
from dataclasses import asdict

from aws_lambda_powertools.utilities.data_classes.sqs_event import SQSRecord

from elqrelay.consuming import internal
from elqrelay.delivery.worker import Worker
from elqrelay.sdk.registry import App
from elqrelay.store import Store
from elqrelay.store.formats import build
from elqrelay.store.lanes import Lane, Lease
from elqrelay.store.messaging import MAX_DELAY, Queue
from elqrelay.telemetry import describe, logger

LATE_MESSAGE = 5  # seconds; after this, a parked lane's message is taken to be lost


def work(store: Store, app: App, delivery: SQSRecord, deadline: int) -> None:
    message = internal(delivery)
    lane = build(Lane, message["lane"])
    logger.append_keys(install=lane.install, instance=lane.instance, lane=lane.number)
    heir_of = message.get("heir_of", "")
    lease = store.lanes.acquire(lane, delivery.message_id, until=deadline, heir_of=heir_of)
    if lease is None:
        return  # whoever has the lane will find the pages
    try:
        wait = Worker(store, app, lane, lease).run()
        store.sync_runs.wake(lane.install)
    except Exception as error:
        lease.problem = f"The worker failed: {describe(error)}"
        store.lanes.park(lease, until=0)
        raise
    _hand_on(store, lane, lease, store.env.delay(wait))


def _hand_on(store: Store, lane: Lane, lease: Lease, delay: int) -> None:
    if delay:
        _park(store, lane, lease, delay, idle=False)
        return
    first = store.lines.first(lane.install, lane.line)
    if first is None:
        store.lanes.release(lease)
    else:
        delay = max(0, math.ceil(first.at - time.time()))
        _park(store, lane, lease, delay, idle=delay > 0)
    # Let go, then look: a page that joined before is seen here, and a later one wakes the lane.
    if (first is None or delay) and store.lines.first(lane.install, lane.line) != first:
        Queue(store.env.source_queue).send({"lane": asdict(lane)})


def _park(store: Store, lane: Lane, lease: Lease, delay: int, *, idle: bool) -> None:
    """The lease is written first, since the message may be delivered at once."""
    delay = min(delay, MAX_DELAY)
    store.lanes.park(lease, until=int(time.time()) + delay + LATE_MESSAGE, idle=idle)
    wake = {"lane": asdict(lane), "heir_of": lease.holder}
    Queue(store.env.source_queue).send(wake, delay=delay)
