"""The app's client secret, from Secrets Manager."""

import json
import time
from collections.abc import Callable

from botocore.exceptions import ClientError

from elqrelay.store.aws import client

CACHE = 300.0
OVERLAP = 86_400.0
PLACEHOLDERS = ("", "none")


class ClientSecret:
    def __init__(self, secret_id: str, client_id: str) -> None:
        self._id = secret_id
        self._client_id = client_id
        self._values: list[str] = []
        self._read_at = float("-inf")

    def values(self, *, max_age: float = CACHE) -> list[str]:
        """The current secret and, for a day after it changes, the one before.

        A secret counts only with the client id that it was deployed with. So whatever stood in for
        one before the app was registered never signs a call, then or as the one before.
        """
        if time.monotonic() - self._read_at >= max_age:
            current, changed_at = self._read("AWSCURRENT")
            previous = self._read("AWSPREVIOUS")[0] if time.time() < changed_at + OVERLAP else ""
            self._values = [s for s in (current, previous) if s.lower() not in PLACEHOLDERS]
            self._read_at = time.monotonic()
        return self._values

    def verifies(self, is_signed: Callable[[list[str]], bool]) -> bool:
        """The second look is for a secret that has changed since it was cached."""
        return is_signed(self.values()) or is_signed(self.values(max_age=1))

    def _read(self, stage: str) -> tuple[str, float]:
        try:
            found = client("secretsmanager").get_secret_value(SecretId=self._id, VersionStage=stage)
        except ClientError as error:
            missing = error.response["Error"]["Code"] == "ResourceNotFoundException"
            if missing and stage == "AWSPREVIOUS":
                return "", 0
            raise
        stored = json.loads(found["SecretString"])
        is_ours = self._client_id and stored["client_id"] == self._client_id
        return stored["client_secret"] if is_ours else "", found["CreatedDate"].timestamp()
