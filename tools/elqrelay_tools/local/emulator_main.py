"""The emulator's own process: MiniStack, made safe to run on a laptop."""

import gc
import os
import signal
import threading
import time
from collections import defaultdict, deque
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

WIDTH = 3
STALL = 1.0
AMPLE = 10  # enough for all the lanes of a step; past this, a stall must last ten times as long


class Turnstile:
    """Lets a few of a function's invocations run at once, and one more whenever none is finishing.

    MiniStack starts a process for each concurrent invocation. Left alone, a burst of pages starts
    hundreds, and the machine does nothing but import boto3.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._waiting: deque[threading.Event] = deque()
        self._width = self._free = WIDTH
        self._moved_at = 0.0

    @contextmanager
    def entered(self) -> Iterator[None]:
        turn = threading.Event()
        with self._lock:
            self._waiting.append(turn)
            self._admit()
        while not turn.wait(STALL):
            with self._lock:
                stall = STALL if self._width < AMPLE else 10 * STALL
                if self._waiting and time.monotonic() >= self._moved_at + stall:
                    self._width += 1
                    self._free += 1
                    self._admit()
        try:
            yield
        finally:
            with self._lock:
                self._free += 1
                self._admit()

    def _admit(self) -> None:
        while self._free and self._waiting:
            self._free -= 1
            self._moved_at = time.monotonic()
            self._waiting.popleft().set()


def _end_with_parent() -> None:
    while os.read(0, 1):  # the pipe closes when the parent ends, however it ends
        pass
    os.killpg(0, signal.SIGKILL)


def _take_turns(lambdas: Any) -> None:
    turnstiles: dict[str, Turnstile] = defaultdict(Turnstile)
    dispatch = lambdas._execute_function_dispatch

    def in_turn(function: Any, config: dict[str, Any], *rest: Any) -> Any:
        with turnstiles[config["FunctionName"]].entered():
            return dispatch(function, config, *rest)

    lambdas._execute_function_dispatch = in_turn


def _skip_items_out_of_range(dynamodb: Any) -> None:
    """MiniStack parses a query's condition anew for every item of the partition."""
    evaluate = dynamodb._evaluate_condition

    def quickly(expression: str, item: Any, values: Any, *rest: Any, **options: Any) -> Any:
        is_range = expression == "pk = :pk AND sk BETWEEN :low AND :high"
        if is_range and not values[":low"]["S"] <= item["sk"]["S"] <= values[":high"]["S"]:
            return False
        return evaluate(expression, item, values, *rest, **options)

    dynamodb._evaluate_condition = quickly


def _parse_policies_once(iam: Any) -> None:
    """MiniStack parses each of a role's policies anew for every call."""
    parse = iam.parse_policy_document
    known = cache(parse)
    iam.parse_policy_document = lambda doc: list(known(doc)) if isinstance(doc, str) else parse(doc)


def _count_loopback_as_tls(app: Any) -> None:
    """The bucket's policy refuses plain HTTP, which is all that the emulator serves."""
    pin = app.pin_request_origin
    app.pin_request_origin = lambda source_ip, secure_transport: pin(source_ip, True)


def _tell_reading_concurrency_from_setting_it(actions: Any) -> None:
    """MiniStack asks for the right to set a function's concurrency of one who only reads it."""
    action = actions._lambda_action
    actions._lambda_action = lambda method, path: (
        "GetFunctionConcurrency"
        if method == "GET" and path.endswith("/concurrency")
        else action(method, path)
    )


def _import_secrets(provisioners: Any, secrets: Any) -> None:
    """CloudFormation can import a secret into a stack, and MiniStack cannot."""

    def adopt(identifier: dict[str, str]) -> tuple[str, dict[str, str]]:
        arn = secrets._secrets[identifier["Id"]]["ARN"]
        return identifier["Id"], {"Id": arn, "Arn": arn}

    provisioners._RESOURCE_HANDLERS["AWS::SecretsManager::Secret"]["import"] = adopt


def main() -> None:
    from ministack import app  # type: ignore[import-untyped]
    from ministack.core import iam_actions, iam_evaluator  # type: ignore[import-untyped]
    from ministack.services import dynamodb, lambda_svc, secretsmanager  # type: ignore[import-untyped]
    from ministack.services.cloudformation import provisioners  # type: ignore[import-untyped]

    _take_turns(lambda_svc)
    _count_loopback_as_tls(app)
    _tell_reading_concurrency_from_setting_it(iam_actions)
    _skip_items_out_of_range(dynamodb)
    _parse_policies_once(iam_evaluator)
    _import_secrets(provisioners, secretsmanager)
    gc.set_threshold(50_000)  # it holds all its data in memory, and would search that too often
    threading.Thread(target=_end_with_parent, daemon=True).start()
    app.main()


if __name__ == "__main__":
    main()
