"""What a check has to say."""

from dataclasses import dataclass
from typing import Literal

Status = Literal["ok", "warning", "failed"]


@dataclass(frozen=True)
class Finding:
    """A warning is something that the app can work without. `install` is empty for the stack.

    `check` is the same whatever the status, for scripts. `summary` says what was found.
    """

    check: str
    status: Status
    detail: str
    advice: str
    install: str
    summary: str


@dataclass(frozen=True)
class Check:
    """What is true if it passes, and what is true if it does not."""

    claim: str
    denial: str

    def passed(self, detail: str = "", *, install: str = "") -> Finding:
        return Finding(self.claim, "ok", detail, "", install, self.claim)

    def failed(
        self, detail: str, advice: str, *, essential: bool = True, install: str = ""
    ) -> Finding:
        status: Status = "failed" if essential else "warning"
        return Finding(self.claim, status, detail, advice, install, self.denial)

    def untested(self, why: str, advice: str, *, install: str) -> Finding:
        return Finding(
            self.claim, "warning", why, advice, install, f'Could not test "{self.claim}"'
        )
