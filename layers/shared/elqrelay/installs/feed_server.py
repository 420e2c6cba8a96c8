"""Where an install's event files are fetched from, and the sealed key that opens it."""

import json
import re
import time
from dataclasses import asdict, dataclass, replace
from typing import Self

from elqrelay.errors import Refused, UntrustedAddress
from elqrelay.hosts import TrustedHosts
from elqrelay.installs.configuring import InvalidSettings
from elqrelay.store import Store
from elqrelay.store.feeds import Feed
from elqrelay.store.formats import build
from elqrelay.store.messaging import invoke
from elqrelay.store.vault import require

SFTP_KEY = "sftp"
MAX_KEY = 16_000
NO_KEY = "The SFTP key is missing: connect the server again"

_FORMS = {
    "user": (r"[^\x00-\x1f]{1,100}", "This is required"),
    "folder": (r"[^\x00-\x1f]{1,500}", "This is required"),
    "account": (r"\d{0,20}", "This is the number that the files' names begin with"),
    "host_key": (r"(SHA256:[A-Za-z0-9+/]{43})?", "A fingerprint is SHA256: and 43 characters"),
}


@dataclass(frozen=True)
class Server:
    """`host_key` is a fingerprint, and once it is pinned, the key's type comes before it."""

    host: str
    user: str
    port: int = 22
    folder: str = "download"
    account: str = ""
    host_key: str = ""

    @classmethod
    def of(cls, feed: Feed) -> Self | None:
        return build(cls, json.loads(feed.server)) if feed.server else None

    def __str__(self) -> str:
        port = "" if self.port == 22 else f", port {self.port}"
        return f"{self.user}@{self.host}:{self.folder}{port}"


def key(store: Store, install: str) -> str:
    return str(store.vault.read(require(store.vault.get(install, SFTP_KEY), NO_KEY))["key"])


def connect(
    store: Store, install: str, server: Server, private_key: str, *, by: str, function: str
) -> tuple[Server, int]:
    """Returns the server with its key pinned, and how many event files it has.

    `function` is the one that fetches the files. It tries the server before anything is stored.
    """
    feed, server = store.feeds.get(install), replace(server, host=server.host.lower())
    old = Server.of(feed)
    is_same = old and (old.host, old.port) == (server.host, server.port)
    # A stored key goes only to the host and the user that it was given for.
    if not private_key and old and is_same and old.user == server.user:
        private_key = key(store, install)
    _validate(store, server, private_key)
    if old and is_same and server.host_key in ("", old.host_key.rpartition(" ")[2]):
        server = replace(server, host_key=old.host_key)
    answer = invoke(function, {"server": asdict(server), "key": private_key})
    if problem := answer.get("problem"):
        raise Refused(problem)
    server = replace(server, host_key=answer["host_key"])
    if not is_same:
        store.feeds.update(feed, server="")  # so that the old host never meets the new key
    store.vault.save(install, SFTP_KEY, {"key": private_key})
    heard_at = feed.heard_at if old == server else int(time.time())
    store.feeds.update(feed, server=json.dumps(asdict(server)), problem="", heard_at=heard_at)
    store.audit.add(install, "Connected the server of event files", by=by)
    store.feedback_queue.send({"feed": install})
    return server, answer["files"]


def disconnect(store: Store, install: str, *, by: str) -> None:
    store.feeds.update(store.feeds.get(install), server="", problem="")
    store.vault.delete(install, SFTP_KEY)
    store.audit.add(install, "Disconnected the server of event files", by=by)


def _validate(store: Store, server: Server, private_key: str) -> None:
    problems: dict[tuple[str, ...], str] = {
        (name,): advice
        for name, (form, advice) in _FORMS.items()
        if not re.fullmatch(form, getattr(server, name), re.A)
    }
    try:
        TrustedHosts.parse(store.env.elqrelay_trusted_hosts).check_host(server.host)
    except UntrustedAddress as error:
        problems["host",] = str(error) if server.host else "This is required"
    if not 0 < server.port < 65_536:
        problems["port",] = "A port is a number from 1 to 65535"
    if not 0 < len(private_key) <= MAX_KEY:
        problems["private_key",] = "It is too long for a key" if private_key else "This is required"
    if problems:
        raise InvalidSettings(problems)
