"""A secret is never sent back to a page, so one typed beside a mistake waits in the vault."""

from collections.abc import Mapping
from dataclasses import dataclass
from secrets import token_hex

from elqrelay.store import Store


@dataclass(frozen=True)
class Kept:
    """The form posts the `id` back, and says of the `inputs` that they need no typing again."""

    id: str = ""
    inputs: tuple[str, ...] = ()


NOTHING_KEPT = Kept()


def keep(store: Store, install: str, form: str, typed: Mapping[str, str], until: int) -> Kept:
    if not (secrets := {name: text for name, text in typed.items() if text.strip()}):
        return NOTHING_KEPT
    id = token_hex(16)
    store.vault.save(install, _name(form, id), secrets, expires=until)
    return Kept(id, tuple(secrets))


def recall(store: Store, install: str, form: str, id: str) -> dict[str, str]:
    found = store.vault.get(install, _name(form, id[:32])) if id.isalnum() else None
    return store.vault.read(found) if found else {}


def _name(form: str, id: str) -> str:
    return f"typed#{form}#{id}"
