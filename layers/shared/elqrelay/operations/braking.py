"""Pausing, resuming and cancelling. A worker finds out before its next batch."""

import time

from elqrelay.store import Store
from elqrelay.store.installs import Install
from elqrelay.store.instances import Instance


def has_brakes(step: Instance) -> bool:
    """A feeder's records wait in no lane. It stops with its campaign."""
    return step.kind != "feeder"


def set_paused(store: Store, target: Install | Instance, paused: bool, *, by: str) -> bool:
    """False means that it was so already."""
    if bool(target.paused_by) == paused:
        return False
    if isinstance(target, Install):
        install, step, what = target.id, "", "all sending"
        store.installs.update(target, paused_by=by if paused else "")
    else:
        install, step, what = target.install, target.id, "the step"
        store.instances.update(target, paused_by=by if paused else "")
    store.audit.add(install, f"{'Paused' if paused else 'Resumed'} {what}", by=by, instance=step)
    store.review_held(install, step)
    return True


def cancel(store: Store, step: Instance, *, by: str) -> None:
    now = int(time.time())
    store.instances.update(step, cancelled_by=by, cancelled_at=now)
    store.audit.add(step.install, "Cancelled the waiting records", by=by, instance=step.id)
    store.review_held(step.install, step.id)
    time.sleep(max(0, now + 1 - time.time()))  # or whatever came next would share its second
