"""Credentials: sealed with KMS, shared by all workers, and renewed by one at a time."""

import json
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import lru_cache
from secrets import token_hex
from typing import Any

from boto3.dynamodb.conditions import Attr

from elqrelay.errors import NotAuthorised, Unavailable
from elqrelay.store.aws import client
from elqrelay.store.environment import DAY
from elqrelay.store.table import NEW, Item, Key, Table

Secret = dict[str, Any]

ELOQUA_TOKENS = "eloqua"
KMS_LIMIT = 4096
PATIENCE = 3.0


@dataclass(kw_only=True)
class Credential(Item):
    owner: str
    name: str
    sealed: list[bytes] = field(default_factory=list)
    revision: str = field(default_factory=lambda: token_hex(8))
    saved_at: int = 0
    leased_until: int = 0
    leased_by: str = ""
    problem: str = ""

    @property
    def key(self) -> Key:
        return self.owner, f"credential#{self.name}"


class Vault:
    def __init__(self, table: Table, kms_key: str, lease: int) -> None:
        self._table = table
        self._kms_key = kms_key
        self._lease = lease

    def get(self, owner: str, name: str) -> Credential | None:
        return self._table.get(Credential, Credential(owner=owner, name=name).key)

    def read(self, credential: Credential) -> Secret:
        return self.unseal(credential.owner, credential.sealed)

    def seal(self, owner: str, secret: Secret) -> list[bytes]:
        plain = json.dumps(secret).encode()
        return [
            client("kms").encrypt(
                KeyId=self._kms_key,
                Plaintext=plain[start : start + KMS_LIMIT],  # a private key can be longer
                EncryptionContext={"owner": owner},
            )["CiphertextBlob"]
            for start in range(0, len(plain), KMS_LIMIT)
        ]

    def unseal(self, owner: str, sealed: list[bytes]) -> Secret:
        return dict(json.loads(b"".join(_decrypt(owner, part) for part in sealed) or b"{}"))

    def save(self, owner: str, name: str, secret: Secret, *, expires: int | None = None) -> None:
        self._table.put(self._sealed(owner, name, secret, expires))

    def delete(self, owner: str, name: str) -> None:
        self._table.delete(Credential(owner=owner, name=name).key)

    def flag(self, credential: Credential, problem: str) -> bool:
        """Note that the vendor refuses this credential, unless it has been replaced since."""
        unchanged = Attr("revision").eq(credential.revision)
        return self._table.update(credential, unchanged, problem=problem)

    def shared(
        self,
        owner: str,
        name: str,
        *,
        usable: Callable[[Secret], bool],
        renew: Callable[[Credential], Secret],
    ) -> Secret:
        """The stored secret if it is usable. If not, one caller renews it and the rest wait.

        One that is made here, and not by `save`, is a session, and expires when it lies unused.
        """
        give_up = time.monotonic() + PATIENCE
        while True:
            stored = self.get(owner, name) or Credential(
                owner=owner, name=name, expires=int(time.time()) + DAY
            )
            if stored.sealed and usable(secret := self.read(stored)):
                return secret
            if renewed := self._renew(stored, renew):
                return renewed
            if time.monotonic() > give_up:
                raise Unavailable("Another worker is renewing the token", retry_after=2)
            time.sleep(0.1)  # a login takes less time than a trip through a queue

    def _renew(self, stored: Credential, renew: Callable[[Credential], Secret]) -> Secret | None:
        now = int(time.time())
        unchanged = Attr("revision").eq(stored.revision)
        stored.leased_until, stored.leased_by = now + self._lease, token_hex(8)
        # Finding our own lease means that boto3 repeated a write whose answer it had lost.
        free = unchanged & (Attr("leased_until").lt(now) | Attr("leased_by").eq(stored.leased_by))
        if stored.sealed:
            leased = self._table.update(
                stored, free, leased_until=stored.leased_until, leased_by=stored.leased_by
            )
        else:
            leased = self._table.put(stored, NEW | free)
        if not leased:
            return None
        try:
            secret = renew(stored)
        except Exception:
            self._table.update(stored, unchanged, leased_until=0)
            raise
        # Saved before it is used: until then, Eloqua gives the same pair for the old token.
        expires = stored.expires and now + DAY
        renewed = self._sealed(stored.owner, stored.name, secret, expires)
        return secret if self._table.put(renewed, unchanged) else None

    def _sealed(self, owner: str, name: str, secret: Secret, expires: int | None) -> Credential:
        sealed, now = self.seal(owner, secret), int(time.time())
        return Credential(owner=owner, name=name, sealed=sealed, saved_at=now, expires=expires)


def require(credential: Credential | None, missing: str) -> Credential:
    """The credential, unless it is missing or known to be dead."""
    if credential is None or not credential.sealed:
        raise NotAuthorised(missing)
    if credential.problem:
        raise NotAuthorised(credential.problem)
    return credential


@lru_cache(maxsize=512)
def _decrypt(owner: str, sealed: bytes) -> bytes:
    answer = client("kms").decrypt(CiphertextBlob=sealed, EncryptionContext={"owner": owner})
    return bytes(answer["Plaintext"])
