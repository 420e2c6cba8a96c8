"""What a file's name says, such as 1234_CLICK_20190103_130532.txt.zip."""

import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Self

from elqrelay.store.events import Type

# An opt-in can replace an opt-out, an opt-out rules out a bounce, and a send names a profile.
ORDER = (
    *(Type.LAUNCH_STATE, Type.OPT_IN, Type.OPT_OUT, Type.COMPLAINT, Type.SENT),
    *(Type.BOUNCE, Type.SKIPPED, Type.FAIL, Type.OPEN, Type.CLICK),
)

_NAME = re.compile(
    r"(?P<stem>(?:(?P<account>\d+)_)?(?P<type>[a-z]+(?:_[a-z]+)*)(?:_(?P<time>\d{8}_\d{6}))?"
    r"[ -\-0-~]{0,60})(?P<extensions>(?:\.\w{1,20}){0,4})",
    re.I | re.A,
)
_DATA = {"txt", "csv", "zip", "gpg", "pgp"}
_UNFINISHED = {"part", "filepart", "tmp", "temp"}


@dataclass(frozen=True)
class FileName:
    """`type` is None for one that the app has no use for. `time` is 0 if the name has none."""

    stem: str
    account: str
    type: Type | None
    time: int
    extension: str

    @classmethod
    def parse(cls, name: str) -> Self | None:
        found = _NAME.fullmatch(name) if len(name) <= 200 else None
        if not found or not (found["time"] or found["type"].upper() in ORDER):
            return None
        time = 0
        with suppress(TypeError, ValueError):
            made = datetime.strptime(found["time"], "%Y%m%d_%H%M%S")
            time = int(made.replace(tzinfo=UTC).timestamp())
        type = next((each for each in ORDER if each == found["type"].upper()), None)
        extension = found["extensions"].rpartition(".")[2].lower()
        return cls(found["stem"].upper(), found["account"] or "", type, time, extension)

    @property
    def is_data(self) -> bool:
        return self.extension in _DATA

    @property
    def is_ready_file(self) -> bool:
        """Its extension is the customer's choice."""
        return self.extension not in _DATA | _UNFINISHED

    @property
    def order(self) -> tuple[int, int]:
        return ORDER.index(self.type) if self.type else -1, self.time
