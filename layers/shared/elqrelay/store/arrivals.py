"""The one way in. A body goes to the bucket and a pointer to a queue; then it cannot be lost."""

import json
import time
from collections.abc import Sequence
from dataclasses import asdict, replace
from hashlib import sha256

from elqrelay.store.bucket import Bucket
from elqrelay.store.messaging import Queue
from elqrelay.store.pages import PageId, Values


class Arrivals:
    def __init__(self, bucket: Bucket, intake: Queue, firehose: Queue) -> None:
        self._bucket = bucket
        self._intake = intake
        self._firehose = firehose

    def keep(self, install: str, body: bytes, digest: str = "", *, step: str = "") -> str:
        """Returns its name, which comes from its content: a repeat cannot overwrite the first."""
        name = f"bodies/{digest or sha256(body).hexdigest()}"
        self._bucket.put(install, name, body, label=step)
        return name

    def page(self, page: PageId, body: str, *, received: int = 0, **about: object) -> None:
        """`body` is a name from `keep`."""
        received = received or int(time.time())
        self._intake.send({"page": asdict(page), "body": body, "received": received, **about})

    def exported(
        self, beside: PageId, rows: Sequence[Values], *, received: int = 0, **about: object
    ) -> None:
        """Rows from an export come in as a notification would, as a page of the same execution."""
        body = self.keep(beside.install, json.dumps({"items": rows}).encode(), step=beside.instance)
        page = replace(beside, page=body.rpartition("/")[2][:32])
        self.page(page, body, received=received, **about)

    def switch(self, install: str, feeder: str, *, active: bool, at: int, **about: object) -> None:
        self._intake.send(
            {"install": install, "feeder": feeder, "active": active, "at": at, **about}
        )

    def change(self, install: str, body: bytes, digest: str) -> None:
        self._bucket.put(install, f"changes/{digest}", body)
        self._firehose.send({"install": install, "change": digest, "received": int(time.time())})
