"""Whether an opt-out or a bounce still stands, by what else the ledger has about its person."""

import math
from collections.abc import Sequence
from dataclasses import replace

from elqrelay.people.evidence import SKEW
from elqrelay.store import Store
from elqrelay.store.environment import DAY
from elqrelay.store.events import OUTLAST_ERASURE, Event, Known, Type
from elqrelay.store.instances import BOUNCES, UNSUBSCRIBES

NOTES = {UNSUBSCRIBES: Type.TO_UNSUBSCRIBE, BOUNCES: Type.TO_BOUNCE}
REPLACED = "A later opt-in has replaced it"
DISCARDED = "Discarded before Eloqua was told"


def outdated(step: str, at: int, list: str, known: Known, *, in_group: bool) -> str:
    """Why Eloqua is not to be told, if there is a reason."""
    if step == UNSUBSCRIBES:
        return REPLACED if _opts_in(known, list, after=at) else ""
    opt_outs = (each for each in known.of_type(Type.TO_UNSUBSCRIBE) if each.reason != DISCARDED)
    # Eloqua can have an address as unsubscribed or as bounced, and not as both.
    is_out = any(not _opts_in(known, each.list, after=each.at) for each in opt_outs)
    return "The address is unsubscribed instead" if is_out and not in_group else ""


def came_from_eloqua(opt_out: Event, known: Known) -> bool:
    """The app itself has opted them out in Responsys, and they have not opted in since."""
    return any(
        told.at - SKEW <= opt_out.at < told.at + DAY
        and not _opts_in(known, opt_out.list, after=told.at, before=opt_out.at)
        for told in known.of_type(Type.TOLD_RESPONSYS)
    )


def came_from_responsys(known: Known, since: float) -> bool:
    """The app itself has unsubscribed them in Eloqua since then, or is doing so."""
    is_told = any(each.at >= since for each in known.of_type(Type.TOLD_ELOQUA))
    return is_told or bool(known.of_type(Type.TELLING_ELOQUA))


def without_erased(store: Store, install: str, events: Sequence[Event]) -> list[Event]:
    """The erased gain no history, unless they have been sent something since."""
    gone = {each.person for each in events} & store.ledger.erased_since(install, 0)
    gone = {person for person in gone if not store.ledger.of(install, person)}
    kept = (each for each in events if each.person not in gone or each.type in OUTLAST_ERASURE)
    return [replace(each, is_hidden=True) if each.person in gone else each for each in kept]


def _opts_in(known: Known, list: str, *, after: int, before: float = math.inf) -> bool:
    own = (each for each in known.of_type(Type.OPT_IN) if each.list == list)
    return any(after < each.at <= before for each in own)
