"""A service's request for a Responsys call, which the pipeline makes."""

import re
from dataclasses import dataclass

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
        address = (self.row.get("EMAIL_ADDRESS_") or "").strip()
        if address and not isinstance(self.operation, DeleteMembers) and not is_address(address):
            raise Reject("The email address is malformed")


def is_address(text: str) -> bool:
    return len(text) <= 254 and text.find("@") <= 64 and bool(_ADDRESS.fullmatch(text))
