"""Content that Eloqua is waiting for: a landing page's, or a preview's."""

import time

from elqrelay.consuming import Message
from elqrelay.installs.configuring import settings_of
from elqrelay.installs.connections import Connections
from elqrelay.installs.sealing import unsealed
from elqrelay.outcome import Outcome, Result
from elqrelay.sdk.fields import ID
from elqrelay.sdk.registry import App
from elqrelay.sdk.running import run
from elqrelay.sdk.verdicts import Misconfigured
from elqrelay.store import Store
from elqrelay.telemetry import log_failure, logger

TIMEOUT = 3.0
PATIENCE = 5.0  # for each of the two tries, within the function's 12 seconds
STRANGER: dict[str, str] = {}


def render(store: Store, app: App, message: Message) -> str:
    """A visitor whose content fails gets what a stranger would, and failing that nothing."""
    logger.append_keys(install=message["install"], instance=message["instance"])
    instance = store.instances.get(message["install"], message["instance"])
    service = instance and app.get(instance.service)
    if not instance or not service:
        return ""
    try:
        settings = settings_of(service, unsealed(store, instance))
    except Misconfigured:
        return ""
    step = Connections(store, instance.install, timeout=TIMEOUT).step(instance, settings)
    visitor: dict[str, str] = message["record"]
    for values in [visitor, STRANGER] if visitor.get(ID) else [STRANGER]:
        record = service.record(values, instance.custom_object, "")
        done = run(service, [record], step, until=time.time() + PATIENCE)
        for bug in done.bugs:
            log_failure("The service raised an exception", bug)
        match done.results:
            case [Result(outcome=Outcome.DONE | Outcome.SUPPRESSED, value=block)]:
                return str(block or "")
    return ""
