"""How far a feed has been read, from what is known of each of its files."""

import time
from collections.abc import Iterable

from elqrelay.intake.feedback.names import FileName
from elqrelay.intake.feedback.rows import Row
from elqrelay.store.feeds import EventFile

FARTHEST_ZONE = 14 * 3600


def through(file: EventFile, last: Row | None) -> int:
    """A file holds what had been stored when it was made, and storing an event takes a while."""
    named = FileName.parse(file.name)
    made_at = file.made_at if named and named.time else 0
    if last is None:
        return made_at
    latest = min(last.at, int(time.time()), made_at + FARTHEST_ZONE if made_at else last.at)
    return max(latest, made_at - max(0, last.stored_at - last.at))


def of_feed(files: Iterable[EventFile]) -> dict[str, object]:
    """A feed's `begins`, `through` and `gaps`."""
    files = sorted(outstanding(files), key=lambda each: each.made_at)
    ends: dict[str, int] = {}
    gaps: dict[str, dict[int, int]] = {}
    for file in files:
        so_far = ends.get(file.type, 0)
        if file.is_read:
            ends[file.type] = max(so_far, file.through)
        else:
            gaps.setdefault(file.type, {})[so_far] = file.made_at
    return {
        "begins": min((each.begins for each in files if each.is_read and each.begins), default=0),
        "through": ends,
        "gaps": {type: list(map(list, spans.items())) for type, spans in gaps.items()},
    }


def outstanding(files: Iterable[EventFile]) -> list[EventFile]:
    """Without those that have been read in another form, such as after decrypting."""
    files = list(files)
    read = {file.stem for file in files if file.is_read}
    return [file for file in files if file.is_read or file.stem not in read]
