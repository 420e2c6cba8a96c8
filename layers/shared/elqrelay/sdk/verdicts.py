"""What a service raises to end a record in some other way than `done`, or says of its settings."""

from dataclasses import dataclass, field


class Verdict(Exception):
    """Its message is the reason that marketers and operators see."""


class Reject(Verdict):
    """This record cannot be processed. It leaves the step as errored."""


class Suppress(Verdict):
    """This record is deliberately skipped. It moves on as if it had been processed."""


class RetryLater(Verdict):
    """Nothing has been done for this record, so it is safe to try again after a wait."""


class Misconfigured(Verdict):
    """The step's settings cannot work. On the configure page, this stands beside `setting`."""

    def __init__(self, reason: str, *, setting: str = "") -> None:
        super().__init__(reason)
        self.setting = setting


@dataclass(frozen=True)
class Caution:
    """The step's settings look wrong, but may be meant. A marketer can save them anyway."""

    text: str
    setting: str = field(default="", kw_only=True)

    def __str__(self) -> str:
        return self.text
