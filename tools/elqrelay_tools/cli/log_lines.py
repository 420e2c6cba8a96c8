"""Log entries as lines for a person to read."""

import json
import re
from collections.abc import Collection
from datetime import UTC, datetime
from textwrap import indent
from typing import TYPE_CHECKING

from rich.text import Text

from elqrelay_tools.cli.terminal import out

if TYPE_CHECKING:
    from elqrelay_tools.logs import Entry

_STYLES = {"WARNING": "yellow", "ERROR": "bold red", "CRITICAL": "bold red"}
_SHOWN_APART = {"time", "level", "message", "traceback", "frames"}
_LEFT_TO_JSON = {
    *("timestamp", "location", "service", "request", "function", "xray_trace_id"),
    *("page", "lane"),
}
_CONTROLS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


class LogPrinter:
    """A batch can fail in one way many times, so a stack like the last is not printed again."""

    def __init__(self, *, is_live: bool = False, without: Collection[str] = ()) -> None:
        self.count = 0
        self._is_live = is_live
        self._hidden = _SHOWN_APART | _LEFT_TO_JSON | set(without)
        self._last_frames: object = None

    def show(self, entry: "Entry") -> None:
        self.count += 1
        at, level = datetime.fromtimestamp(entry["time"], UTC), str(entry["level"])
        # The message's id leads from a failure to its dead letter, and is otherwise noise.
        hidden = self._hidden | {"message_id"} if level == "INFO" else self._hidden
        details = (f"{k}={_value(v)}" for k, v in entry.items() if v != "" and k not in hidden)
        line = Text.assemble(
            (f"{at.astimezone():%T} " if self._is_live else f"{at:%F %T} ", "dim"),
            (f"{level} " if level else "", _STYLES.get(level, "")),
            _printable(str(entry["message"])),
            (_printable("".join(f"  {each}" for each in details)), "dim"),
        )
        out.print(line, soft_wrap=True)
        if stack := self._stack(entry):
            out.print(indent(_printable(stack), "    "), soft_wrap=True)

    def forget_last_stack(self) -> None:
        self._last_frames = None

    def _stack(self, entry: "Entry") -> str:
        if not isinstance(frames := entry.get("frames"), list):
            return ""
        whole = str(entry.get("traceback", ""))
        is_repeat, self._last_frames = frames == self._last_frames, frames
        if not is_repeat:
            return whole or "\n".join(map(str, frames))
        message = re.split(r"(?m)^  File .*\n(?:    .*\n)*", whole)[-1]
        return f"{message} (raised as above)".lstrip()


def _value(value: object) -> str:
    if isinstance(value, dict):
        return ",".join(f"{key}:{each}" for key, each in value.items() if each)
    if isinstance(value, float):
        return f"{value:g}"
    is_one_word = isinstance(value, str) and re.fullmatch(r"\S+", value)
    return str(value) if is_one_word else json.dumps(value, ensure_ascii=False)


def _printable(text: str) -> str:
    """A record's value must not be able to drive the terminal."""
    return _CONTROLS.sub(lambda found: ascii(found[0])[1:-1], text)
