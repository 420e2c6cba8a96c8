"""AWS clients, made on first use and kept for the life of the process."""

import threading
from functools import cache
from typing import Any

import boto3
from botocore.config import Config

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
