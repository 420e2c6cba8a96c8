"""Content that Eloqua is waiting for: a landing page's, or a preview's."""

from elqrelay.consuming import Message
from elqrelay.installs.connections import Connections
from elqrelay.outcome import Outcome, Result
from elqrelay.sdk.fields import ID
from elqrelay.sdk.registry import App
from elqrelay.sdk.running import run
from elqrelay.sdk.verdicts import Misconfigured
from elqrelay.store import Store
from elqrelay.telemetry import log_failure, logger

TIMEOUT = 3.0
STRANGER: dict[str, str] = {}


def render(store: Store, app: App, message: Message) -> str:
    """A visitor whose content fails gets what a stranger would, and failing that nothing.

    An error status would count towards Eloqua's shutting the app down, once for every visit.
    """
    logger.append_keys(install=message["install"], instance=message["instance"])
    instance = store.instances.get(message["install"], message["instance"])
    service = instance and app.get(instance.service)
    if not instance or not service:
        return ""
    try:
        settings = service.parse(instance.settings)
    except Misconfigured:
        return ""
    step = Connections(store, instance.install, timeout=TIMEOUT).step(instance, settings)
    visitor: dict[str, str] = message["record"]
    for values in [visitor, STRANGER] if visitor.get(ID) else [STRANGER]:
        done = run(service, [service.record(values, instance.custom_object, "")], step)
        for bug in done.bugs:
            log_failure("The service raised an exception", bug)
        match done.results:
            case [Result(outcome=Outcome.DONE | Outcome.SUPPRESSED, value=block)]:
                return str(block or "")
    return ""
