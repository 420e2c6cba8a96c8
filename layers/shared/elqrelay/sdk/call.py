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

    A malformed address, or a value that is not text or a number, raises `Reject` here. Left in, it
    would spoil the whole call.
    """

    operation: Operation
    row: Recipient

    def __post_init__(self) -> None:
        if not (isinstance(self.operation, Operation) and isinstance(self.row, Recipient)):
            raise TypeError("a Call takes a Responsys operation and a Recipient")
        for name, value in vars(self.operation).items():
            for each in value if isinstance(value, tuple | list) else [value]:
                _text(name, each)
        fields, variables = _texts(self.row.fields), _texts(self.row.variables)
        object.__setattr__(self, "row", replace(self.row, fields=fields, variables=variables))
        address = (self.row.get("EMAIL_ADDRESS_") or "").strip()
        if address and not isinstance(self.operation, DeleteMembers) and not is_address(address):
            raise Reject("The email address is malformed")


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
