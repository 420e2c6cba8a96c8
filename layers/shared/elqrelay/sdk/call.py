"""A service's request for a Responsys call, which a worker makes."""

import json
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from elqrelay.responsys import DeleteMembers, Operation, Recipient
from elqrelay.sdk.verdicts import Reject

_ATOM = r"[\w!#$%&'*+/=?^`{|}~-]+"
_LABEL = r"[^\W_](?:[\w-]{0,61}[^\W_])?"
_ADDRESS = re.compile(rf"{_ATOM}(?:\.{_ATOM})*@(?:{_LABEL}\.)+(?!\d+$)(?=..){_LABEL}")


@dataclass(frozen=True)
class Call:
    """One row of one operation. Rows of equal operations are sent together, 200 to a call.

    A malformed address raises `Reject` here, since Responsys would refuse the whole call for it.
    """

    operation: Operation
    row: Recipient

    def __post_init__(self) -> None:
        address = str(self.row.get("EMAIL_ADDRESS_") or "").strip()
        if address and not isinstance(self.operation, DeleteMembers) and not is_address(address):
            raise Reject("The email address is malformed")


def as_text(call: Call) -> Call:
    """The call with its numbers as text. Any other value would spoil its whole batch."""
    if not isinstance(call.operation, Operation):
        raise TypeError("a Call takes a Responsys operation")
    for name, value in vars(call.operation).items():
        for each in value if isinstance(value, tuple | list) else [value]:
            _text(name, each)
    fields, variables = _texts(call.row.fields), _texts(call.row.variables or {})
    return Call(call.operation, replace(call.row, fields=fields, variables=variables))


def is_address(text: str) -> bool:
    return len(text) <= 254 and text.find("@") <= 64 and bool(_ADDRESS.fullmatch(text))


def _texts(values: Mapping[str, Any]) -> dict[str, Any]:
    return {str(name): _text(name, value) for name, value in values.items()}


def _text(name: str, value: object) -> str | None:
    if value is None or isinstance(value, str):
        return value
    if isinstance(value, int | float):
        return json.dumps(value)
    raise Reject(f"{name} is a {type(value).__name__}, and Responsys takes only text")
