"""AWS clients, made on first use and kept for the life of the process."""

import threading
import time
from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar

import boto3
from botocore.config import Config
from botocore.exceptions import BotoCoreError, ClientError

from elqrelay.waits import backoff

T = TypeVar("T")

_CONFIG = Config(
    connect_timeout=3,
    read_timeout=15,
    retries={"mode": "standard", "total_max_attempts": 4},
    tcp_keepalive=True,
)
_making = threading.Lock()


@cache
def client(service: str) -> Any:
    with _making:  # a client is safe to share between threads, but making one is not
        return boto3.client(service, config=_CONFIG)  # type: ignore[call-overload]


def insist(write: Callable[[], T], *, until: float) -> T:
    """Repeat a write that is safe to repeat. boto3 gives up soon, and at once on a transaction."""
    failures = 0
    while True:
        try:
            return write()
        except (BotoCoreError, ClientError):
            failures += 1
            pause = backoff(failures, first=0.05, longest=2)
            if time.time() + pause > until:
                raise
            time.sleep(pause)
