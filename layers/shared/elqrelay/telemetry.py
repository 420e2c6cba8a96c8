"""Logs and metrics. Only ids, counts and our own wording go in: never a record's values."""

import os
import traceback
from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar

from aws_lambda_powertools import Logger

from elqrelay.errors import VendorError

Event = dict[str, Any]
R = TypeVar("R")

logger = Logger(service="elqrelay")

# Adds an exception's whole text to its log line. The workers of `elqrelay local` set this, from
# code that is never deployed, so no parameter or variable can turn it on in AWS.
whole_text: Callable[[BaseException], str] | None = None


class Failed(Exception):
    """Stands in for an exception whose message may quote personal data."""


def count(metric: str, amount: int = 1) -> None:
    """A metric is a line of a function's output, so the command line makes none."""
    if not (stack := os.environ.get("STACK_NAME")):
        return
    from aws_lambda_powertools.metrics import EphemeralMetrics

    metrics = EphemeralMetrics(namespace="elqrelay", service=stack)
    metrics.add_metric(metric, "Count", amount)
    metrics.flush_metrics()


def describe(error: BaseException) -> str:
    """An exception without the part of its message that could hold personal data."""
    if isinstance(error, VendorError):
        return f"{type(error).__name__}: {error.summary}"
    if operation := getattr(error, "operation_name", None):
        code = getattr(error, "response", {}).get("Error", {}).get("Code")
        return f"{code} from {operation}"
    return type(error).__name__


def log_failure(message: str, error: BaseException) -> None:
    frames = traceback.extract_tb(error.__traceback__)
    where = [f"{frame.filename}:{frame.lineno} in {frame.name}" for frame in frames]
    whole = {"traceback": whole_text(error)} if whole_text else {}
    logger.error(message, error=describe(error), frames=where, extra=whole)


def entry_point(handler: Callable[[Event, Any], R]) -> Callable[[Event, Any], R]:
    """Lambda logs an uncaught exception and Step Functions keeps it, so neither sees the text."""

    @wraps(handler)
    def guarded(event: Event, context: Any) -> R:
        logger.clear_state()
        logger.append_keys(function=context.function_name, request=context.aws_request_id)
        try:
            return handler(event, context)
        except Exception as error:
            log_failure("The invocation failed", error)
            summary = describe(error)
        raise Failed(summary)

    return guarded
