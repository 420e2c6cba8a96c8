"""What is known about an install's two connections, without calling either vendor."""

from elqrelay.errors import NotAuthorised
from elqrelay.installs import eloqua_access, responsys_access
from elqrelay.store import Store
from elqrelay.store.vault import ELOQUA_TOKENS, require

_CREDENTIALS = {
    "eloqua": (ELOQUA_TOKENS, eloqua_access.NOT_AUTHORISED),
    "responsys": (responsys_access.ACCOUNT, responsys_access.NOT_CONNECTED),
}


def health(store: Store, install: str) -> dict[str, str]:
    """Each vendor's problem, which is empty if there is none."""
    problems = dict.fromkeys(_CREDENTIALS, "")
    for vendor, (name, missing) in _CREDENTIALS.items():
        try:
            require(store.vault.get(install, name), missing)
        except NotAuthorised as error:
            problems[vendor] = error.summary
    return problems
