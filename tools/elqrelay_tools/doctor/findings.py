"""What a check has to say."""

from dataclasses import dataclass
from typing import Literal

Status = Literal["ok", "warning", "failed"]


@dataclass(frozen=True)
class Finding:
    """A warning is something that the app can work without. `install` is empty for the stack."""

    check: str
    status: Status = "ok"
    detail: str = ""
    advice: str = ""
    install: str = ""
